"""Reading tables of trades and agreements, in which a column may concern only some rows."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from macro._messages import InputError, listed, suggest
from macro._types import Flags, Floats
from macro.risks.market._columns import column, figures, names, require_table

KEYS = ["lender", "borrower", "netting_set"]
_YES, _NO = ("yes", "true", "1"), ("no", "false", "0", "")


@dataclass(frozen=True)
class Cells:
    """A table and its name in messages. `needed` says which rows must have the cell filled."""

    table: pd.DataFrame
    what: str

    def __post_init__(self) -> None:
        require_table(self.table, self.what)
        if "period" in self.table.columns and self.table["period"].nunique() > 1:
            raise InputError(f"There are several periods in {self.what}. Keep one at a time.")

    def refuse(self, wrong: Flags, fault: str) -> None:
        if wrong.any():
            raise InputError(f"In {self.what}, at row {listed(self.table.index[wrong])}: {fault}")

    def number(self, name: str, needed: Flags | bool = True, *, signed: bool = False) -> Floats:
        if name not in self.table.columns and not np.any(needed):
            return np.full(len(self.table), np.nan)
        values = figures(self.table, name, self.what, signed=signed)
        self.refuse(np.isnan(values) & needed, f"{name!r} is empty. Fill it in.")
        return values

    def text(self, name: str, needed: Flags | bool = True) -> pd.Series:
        if name not in self.table.columns and not np.any(needed):
            return pd.Series("", index=range(len(self.table)), dtype=str)
        cells = column(self.table, name, self.what).reset_index(drop=True)
        texts = cells.astype(str).where(cells.notna(), "").str.strip()
        if cells.dtype.kind == "f":  # one empty cell turns a column of whole numbers into floats
            texts = texts.str.removesuffix(".0")
        self.refuse((texts == "").to_numpy() & needed, f"{name!r} is empty. Fill it in.")
        return texts

    def word(self, name: str, choices: Iterable[str], needed: Flags | bool = True) -> pd.Series:
        words, choices = self.text(name, needed).str.lower().str.replace(" ", "_"), list(choices)
        wrong = ~words.isin([*choices, ""]).to_numpy()
        if wrong.any():
            first = words[wrong].iloc[0]
            advice = suggest(first, filter(None, choices))
            self.refuse((words == first).to_numpy(), f"{name!r} is {first!r}. {advice}")
        return words

    def flag(self, name: str, needed: bool = False) -> Flags:
        return np.asarray(self.word(name, _YES + _NO, needed).isin(_YES), dtype=bool)

    def parties(self) -> pd.DataFrame:
        """`lender, borrower`, from the columns `bank, counterparty`."""
        lender, borrower = (names(self.table, end, self.what) for end in ("bank", "counterparty"))
        self.refuse(np.asarray(lender == borrower), "the bank is its own counterparty. Remove it.")
        return pd.DataFrame({"lender": lender, "borrower": borrower})
