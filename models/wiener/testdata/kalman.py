"""Prints the seconds that one Kalman step takes: for level and drift in numpy, and for a level alone in plain Python."""
import time

import numpy as np

readings = (2 - 1e-4 * np.arange(2000) + 0.003 * np.random.default_rng(1).standard_normal(2000)).tolist()


def with_numpy():
    move, shocks = np.array([[1.0, 1.0], [0.0, 1.0]]), np.diag([1e-6, 1e-10])
    state, covariance = np.array([2.0, 0.0]), np.eye(2)
    for reading in readings:
        state, covariance = move @ state, move @ covariance @ move.T + shocks
        gain = covariance[0] / (covariance[0, 0] + 1e-5)
        state, covariance = state + gain * (reading - state[0]), covariance - np.outer(gain, covariance[0])


def scalar():
    level, variance = 2.0, 1.0
    for reading in readings:
        variance += 1e-6
        gain = variance / (variance + 1e-5)
        level, variance = level + gain * (reading - level), variance * (1 - gain)


def seconds(run):
    began = time.process_time()
    run()
    return (time.process_time() - began) / len(readings)


print(*(min(seconds(run) for _ in range(5)) for run in (with_numpy, scalar)))
