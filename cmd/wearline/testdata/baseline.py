"""What an engineer might build in scikit-learn for C-MAPSS, as a yardstick.

Usage: baseline.py TRAIN TEST TRUTH. It is told the useful sensors and the regimes, which
wearline has to find. It prints a JSON line for each of two sets of features.
"""
import json
import sys

import numpy as np
import pandas as pd
from sklearn.ensemble import HistGradientBoostingRegressor

CAP, WINDOW = 125, 30
UNIT, CYCLE, ALTITUDE = 0, 1, 2
SENSORS = [4 + number for number in (2, 3, 4, 7, 8, 9, 11, 12, 13, 14, 15, 17, 20, 21)]


def standardised(table, reference):
    groups = reference[SENSORS].groupby(reference[ALTITUDE].round().abs())
    regime = table[ALTITUDE].round().abs()
    return (table[SENSORS] - groups.mean().loc[regime].values) / groups.std().loc[regime].values


def features(table, reference, whole_life):
    units = []
    for _, z in standardised(table, reference).groupby(table[UNIT]):
        age = table.loc[z.index, CYCLE]
        window = z.rolling(WINDOW, min_periods=1)
        slope = window.cov(age).div(age.rolling(WINDOW, min_periods=1).var(), axis=0)
        parts = [age, z, window.mean(), window.std(), slope]
        if whole_life:
            baseline = z.iloc[:WINDOW].expanding().mean().reindex(z.index).ffill()
            parts += [z.ewm(alpha=alpha).mean() - baseline for alpha in (0.15, 0.06, 0.025)]
        units.append(pd.concat(parts, axis=1))
    return pd.concat(units).fillna(0).values


train, test, truth = (pd.read_csv(path, sep=r"\s+", header=None) for path in sys.argv[1:])
target = (train.groupby(UNIT)[CYCLE].transform("max") - train[CYCLE]).clip(upper=CAP)
last = test.groupby(UNIT).tail(1).index
for name, whole_life in (("scikit-learn, 30-cycle windows", False), ("scikit-learn, and shifts from baseline", True)):
    model = HistGradientBoostingRegressor(
        max_iter=300, learning_rate=0.04, max_leaf_nodes=15, min_samples_leaf=150, early_stopping=False, random_state=0)
    model.fit(features(train, train, whole_life), target)
    miss = model.predict(features(test, train, whole_life)[last]).clip(0, CAP) - truth[0].clip(upper=CAP).values
    score = np.expm1(np.maximum(miss / 10, -miss / 13)).sum()
    print(json.dumps({"name": name, "rmse": np.sqrt(np.mean(miss**2)), "score": score}))
