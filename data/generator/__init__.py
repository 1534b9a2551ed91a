"""Makes the synthetic returns of the sample study. No figure here describes a real bank."""

from __future__ import annotations

import pandas as pd

from .balance_sheets import balance_sheets, draw_fundamentals
from .counterparties import counterparties
from .economy import economy
from .exposures import exposures
from .loan_books import loan_books
from .risk_positions import risk_positions
from .roster import roster

__all__ = ["tables"]


def tables() -> dict[str, pd.DataFrame]:
    """Every table of the sample study, by file name."""
    banks, places = roster(), counterparties()
    fundamentals = draw_fundamentals(banks)
    claims = exposures(banks, places, fundamentals)
    sheets, history = balance_sheets(banks, fundamentals, claims), economy()
    books = loan_books(banks, sheets, history)
    return {
        "exposures.csv": claims,
        "banks.csv": sheets.join(risk_positions(banks, sheets, books)),
        "counterparties.csv": places[["name", "region"]].reset_index(),
        "macro.csv": history.reset_index(),
        "npl.csv": books,
    }
