"""A synthetic economy: a stable VAR(1) around `MEANS`, hit by two crises.

    x[t] - mean = PERSISTENCE (x[t-1] - mean) + IMPACT e[t]

Growth, inflation and depreciation are over a year; all four variables are fractions.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from .common import PERIODS, stream

HISTORY = pd.period_range("1993Q1", PERIODS[-1], freq="Q", name="period")
MEANS = {"gdp": 0.05, "inflation": 0.027, "interest_rate": 0.038, "depreciation": 0.01}
PERSISTENCE = np.array(
    [
        [0.80, 0.00, -0.15, -0.02],
        [0.05, 0.72, 0.00, 0.02],
        [0.03, 0.08, 0.85, 0.01],
        [-0.10, 0.00, 0.00, 0.70],
    ]
)
IMPACT = np.array(
    [
        [0.0085, 0.0, 0.0, 0.0],
        [0.0005, 0.0040, 0.0, 0.0],
        [0.0000, 0.0006, 0.0022, 0.0],
        [-0.0080, 0.0020, 0.0030, 0.0220],
    ]
)
# Added to e: a currency crisis that is fought with high rates, then a slump in world demand.
_CRISES = {
    "1997Q4": (-1.5, 1.0, 2.5, 3.0),
    "1998Q1": (-4.0, 1.5, 3.0, 3.0),
    "1998Q2": (-4.0, 0.5, 1.5, 1.0),
    "1998Q3": (-3.0, 0.0, 0.0, 0.0),
    "2008Q4": (-3.5, -1.0, 0.0, 1.0),
    "2009Q1": (-4.5, -1.5, -1.0, 0.0),
    "2009Q2": (-2.0, -1.0, -1.0, 0.0),
}


def economy() -> pd.DataFrame:
    shocks = stream("economy").standard_normal((len(HISTORY), len(MEANS)))
    for period, shock in _CRISES.items():
        shocks[HISTORY.get_loc(period)] += shock
    gaps = shocks @ IMPACT.T
    for t in range(1, len(HISTORY)):
        gaps[t] += PERSISTENCE @ gaps[t - 1]
    return pd.DataFrame(gaps + list(MEANS.values()), HISTORY, list(MEANS)).round(5)
