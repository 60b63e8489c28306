"""Fits HistGradientBoostingRegressor, and prints the seconds that it took, those of CPU, and its held-out RMSE.

The arguments are the number of features, trees, leaves, least rows in a leaf, bins and the rate, and two files
of little-endian float32: each has the columns and then the targets, to fit and to hold out.
"""
import sys
import time

import numpy as np
from sklearn.ensemble import HistGradientBoostingRegressor

features, trees, leaves, leaf_rows, bins = map(int, sys.argv[1:6])
fitted, held = (np.fromfile(name, "<f4").reshape(features + 1, -1).T.astype(float) for name in sys.argv[7:9])
model = HistGradientBoostingRegressor(
    max_iter=trees, max_leaf_nodes=leaves, min_samples_leaf=leaf_rows, max_bins=bins,
    learning_rate=float(sys.argv[6]), early_stopping=False, random_state=1)
began, cpu = time.perf_counter(), time.process_time()
model.fit(fitted[:, :-1], fitted[:, -1])
seconds, cpu = time.perf_counter() - began, time.process_time() - cpu
print(seconds, cpu, np.sqrt(np.mean((model.predict(held[:, :-1]) - held[:, -1]) ** 2)))
