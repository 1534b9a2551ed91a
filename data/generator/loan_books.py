"""Each bank's loans and non-performing loans by portfolio, driven by the synthetic economy.

logit npl[t] = bank effect + LAG logit npl[t-1] + sum of DRIVERS + noise
"""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from .common import PERIODS, Floats, stream

PANEL = pd.period_range("2008Q1", PERIODS[-1], freq="Q")
LAG = {"corporate": 0.80, "mortgage": 0.85, "consumer": 0.70}
#: The coefficient of each (variable, lag).
DRIVERS = {
    "corporate": {("gdp", 0): -4.0, ("interest_rate", 1): 3.0, ("depreciation", 1): 0.6},
    "mortgage": {("gdp", 0): -2.5, ("interest_rate", 1): 4.0},
    "consumer": {("gdp", 0): -4.0, ("interest_rate", 1): 3.0},
}
# Where the typical bank's ratio settles when the economy stays at its means.
_USUAL_NPL = {"corporate": 0.030, "mortgage": 0.017, "consumer": 0.026}
_NOISE = 0.05
# The shares of the three portfolios, by business model.
_MIX = {
    "parent": (0.45, 0.35, 0.20),
    "retail": (0.25, 0.45, 0.30),
    "local": (0.40, 0.35, 0.25),
    "large_foreign": (0.45, 0.35, 0.20),
    "investment": (0.80, 0.10, 0.10),
    "small_foreign": (0.85, 0.08, 0.07),
}


def loan_books(banks: pd.DataFrame, sheets: pd.DataFrame, economy: pd.DataFrame) -> pd.DataFrame:
    """One row for each bank, quarter and portfolio."""
    rng = stream("loan books")
    ratios = np.stack([_ratios(rng, name, len(banks), economy) for name in LAG], axis=-1)
    rows = pd.MultiIndex.from_product(
        [banks.index, PANEL.astype(str), list(LAG)], names=["bank", "period", "portfolio"]
    )
    columns = {"npl": ratios.round(6), "loans": _loans(rng, banks, sheets)}
    flat = {name: values.swapaxes(0, 1).ravel() for name, values in columns.items()}
    return pd.DataFrame(flat, rows).reset_index()


def _ratios(rng: np.random.Generator, portfolio: str, banks: int, economy: pd.DataFrame) -> Floats:
    gaps = economy - economy.mean()
    push = np.zeros(len(economy))
    for (variable, lag), coefficient in DRIVERS[portfolio].items():
        push += coefficient * gaps[variable].shift(lag, fill_value=0.0).to_numpy()
    # The years before the panel starts let the ratios forget where they began.
    paths = push[:, None] + _NOISE * rng.standard_normal((len(economy), banks))
    for t in range(1, len(economy)):
        paths[t] += LAG[portfolio] * paths[t - 1]
    usual = logit(_USUAL_NPL[portfolio]) + 0.35 * rng.standard_normal(banks)
    return np.asarray(expit(usual + paths[-len(PANEL) :]))


def _loans(rng: np.random.Generator, banks: pd.DataFrame, sheets: pd.DataFrame) -> Floats:
    reported = sheets["loans"].to_numpy().reshape(len(PERIODS), len(banks))
    # Before the balance sheets start, loans grew by about 2% a quarter.
    growth = rng.normal(0.02, 0.01, (len(PANEL) - len(PERIODS), len(banks)))
    earlier = reported[0] * np.exp(-growth.cumsum(axis=0))[::-1]
    totals = np.concatenate([earlier, reported]).round(2)
    shares = np.array([rng.dirichlet(60 * np.array(_MIX[kind])) for kind in banks["kind"]])
    loans = (totals[:, :, None] * shares).round(2)
    loans[:, :, 0] = totals - loans[:, :, 1:].sum(axis=2)
    return np.asarray(loans.round(2))
