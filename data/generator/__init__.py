"""Makes the synthetic returns of the sample study. No figure here describes a real bank."""

from __future__ import annotations

import pandas as pd

from .balance_sheets import balance_sheets, draw_fundamentals
from .counterparties import counterparties
from .exposures import exposures
from .roster import roster

__all__ = ["tables"]


def tables() -> dict[str, pd.DataFrame]:
    """Every table of the sample study, by file name."""
    banks, places = roster(), counterparties()
    fundamentals = draw_fundamentals(banks)
    claims = exposures(banks, places, fundamentals)
    return {
        "exposures.csv": claims,
        "banks.csv": balance_sheets(banks, fundamentals, claims),
        "counterparties.csv": places[["name", "region"]].reset_index(),
    }
