"""What the solvency test needs beyond the balance sheet: profit, gaps, bonds and currency."""

from __future__ import annotations

import numpy as np
import pandas as pd

from .common import PERIODS, Floats, stream, wander


def risk_positions(banks: pd.DataFrame, sheets: pd.DataFrame, books: pd.DataFrame) -> pd.DataFrame:
    """Further columns of the banks table, row for row."""
    rng = stream("risk positions")

    def drawn(low: float, high: float, noise: float = 0.04) -> Floats:
        level = rng.uniform(low, high, len(banks))
        return np.ravel(level * np.exp(noise * wander(rng, (len(banks),), 0.9)))

    foreign = np.tile(banks["ownership"] == "foreign", len(PERIODS))
    assets = sheets["total_assets"]
    columns = {
        "profit": sheets["rwa"] * drawn(0.003, 0.014),
        "gap_3m": assets * drawn(-0.14, -0.02),
        "gap_6m": assets * drawn(-0.05, 0.02),
        "gap_12m": assets * drawn(-0.02, 0.04),
        "bonds": sheets["liquid_securities"] * drawn(0.55, 0.80),
        "bond_duration": drawn(2.0, 5.0),
        "open_fx_position": sheets["capital"] * drawn(-0.15, 0.06),
        "fx_loans": sheets["loans"] * drawn(0.03, 0.12) * np.where(foreign, 2.0, 1.0),
        "demand_deposits": (sheets["deposits"] * drawn(0.25, 0.45, 0.02)).round(2),
    }
    columns["time_deposits"] = sheets["deposits"] - columns["demand_deposits"]
    bad = (books["npl"] * books["loans"]).groupby([books["period"], books["bank"]]).sum()
    rows = pd.MultiIndex.from_frame(sheets[["period", "bank"]])
    columns["provisions"] = bad[rows].to_numpy() * drawn(0.55, 0.95)
    columns["surcharge"] = np.where(sheets["sib"] == "yes", 0.01, 0.0)
    return pd.DataFrame(columns).round(2) + 0.0
