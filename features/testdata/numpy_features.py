"""Times the eleven features in hand-tuned numpy, for BenchmarkVersusNumpy.

Usage: numpy_features.py WINDOW < samples, which are float64 in this machine's byte order.
Prints the least CPU time of any variant, in ns a sample, and then the last window's features.
"""
import itertools
import os
import sys
import time

for library in ("OMP", "OPENBLAS", "MKL"):
    os.environ[library + "_NUM_THREADS"] = "1"
import numpy as np

window = int(sys.argv[1])
samples = np.frombuffer(sys.stdin.buffer.read()).reshape(-1, window).copy()
ones = np.ones(window)

# Which is fastest depends on the processor, and on the BLAS that numpy has.
row_sums = [
    lambda a, out: np.add.reduce(a, axis=1, out=out),
    lambda a, out: np.einsum("ij->i", a, out=out),
    lambda a, out: np.dot(a, ones, out=out),
]
row_products = [
    lambda a, b, out: np.einsum("ij,ij->i", a, b, out=out),
    lambda a, b, out: np.matmul(a[:, None, :], b[:, :, None], out=out[:, None, None]),
]


def features(batch, total, product, buffers, sums):
    """Takes a batch of windows at a time, so that the buffers stay in the cache."""
    for at in range(0, len(samples), batch):
        h = samples[at : at + batch]
        a, b = buffers[:, : len(h)]
        mean, size, root, peak, second, third, fourth = sums[:, at : at + batch]
        total(h, mean)
        mean /= window
        np.abs(h, out=a)
        total(a, size)
        np.maximum.reduce(a, axis=1, out=peak)
        total(np.sqrt(a, out=a), root)
        np.subtract(h, mean[:, None], out=a)
        total(np.square(a, out=b), second)
        product(a, b, third)
        product(b, b, fourth)
    mean, size, root, peak, second, third, fourth = sums
    variance = second / (window - 1)
    std, rms = np.sqrt(variance), np.sqrt(mean * mean + second / window)
    size, root = size / window, np.square(root / window)
    kurtosis, skewness = fourth / (second * variance), third / (second * std)
    return mean, std, rms, root, kurtosis, skewness, peak, peak / rms, peak / root, rms / size, peak / size


least = float("inf")
for held, total, product in itertools.product([1 << 14, 1 << 15, 1 << 16, len(samples) * window], row_sums, row_products):
    batch = max(held // window, 1)
    buffers, sums = np.zeros((2, batch, window)), np.zeros((7, len(samples)))
    for _ in range(10):
        began = time.thread_time_ns()
        result = features(batch, total, product, buffers, sums)
        least = min(least, time.thread_time_ns() - began)
print(least / samples.size, *(feature[-1] for feature in result))
