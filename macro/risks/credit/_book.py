"""A table of loans, checked, and its sums by bank."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd

from ..._messages import InputError, listed, require_fraction, suggest
from ..._types import Flags, Floats
from .._result import RiskResult

Rates: TypeAlias = "float | Mapping[str, float] | pd.Series"


class Book:
    """Rows that belong to banks. A blank number stays NaN, and makes its bank's sums NaN."""

    def __init__(self, table: pd.DataFrame, what: str) -> None:
        if not isinstance(table, pd.DataFrame):
            raise InputError(f"Give {what} as a DataFrame, not a {type(table).__name__}.")
        if "bank" not in table.columns and "bank" in table.index.names:
            table = table.reset_index()
        if table.empty:
            raise InputError(f"There are no rows in {what}.")
        self.table, self.what = table, what
        self.rows, self.banks = self.labels("bank")

    def __contains__(self, name: str) -> bool:
        return name in self.table.columns

    def column(self, name: str) -> pd.Series:
        if name not in self:
            raise InputError(
                f"There is no column {name!r} in {self.what}, which has "
                f"{listed(self.table.columns, 12)}. Add it or rename one."
            )
        column = self.table[name]
        if column.ndim > 1:
            raise InputError(f"The column {name!r} is repeated in {self.what}. Keep one.")
        return column

    def labels(self, name: str) -> tuple[np.ndarray, pd.Index]:
        """Each row's position among the column's distinct values, and those values."""
        codes, names = self.column(name).factorize()
        if (codes < 0).any():
            row = np.argmax(codes < 0) + 1
            raise InputError(f"Row {row} of {self.what} has no {name}. Fill it in or remove it.")
        return codes, names.astype(object) if isinstance(names, pd.CategoricalIndex) else names

    def numbers(self, name: str) -> Floats:
        column = self.column(name)
        try:
            values: Floats = column.to_numpy(dtype=float, na_value=np.nan)
        except (TypeError, ValueError) as error:
            raise InputError(
                f"{name} in {self.what} must hold numbers or blanks: {error}."
            ) from None
        self.refuse(np.isinf(values), f"{name} is infinite", "Correct it or leave it blank.")
        return values

    def amounts(self, name: str) -> Floats:
        values = self.numbers(name)
        self.refuse(values < 0, f"{name} is negative", "Give amounts of 0 or more.")
        return values

    def fractions(self, name: str) -> Floats:
        values = self.numbers(name)
        outside = (values < 0) | (values > 1)
        self.refuse(outside, f"{name} is outside 0 to 1", "Give it as a fraction: 5% is 0.05.")
        return values

    def refuse(self, rows: Flags, fault: str, cure: str) -> None:
        if rows.any():
            raise InputError(f"In {self.what}, {fault} for {self.named(rows)}. {cure}")

    def named(self, rows: Flags) -> str:
        return listed(self.banks[np.unique(self.rows[rows])])

    def require_one_date(self) -> None:
        """A panel passed whole would have its periods added together."""
        if "period" in self and self.column("period").nunique() > 1:
            raise InputError(
                f"There are several periods in {self.what}: "
                f"{listed(self.column('period').unique(), 3)}. Keep the rows of the starting one."
            )

    def rates(self, name: str, rates: Rates, by: str) -> Floats:
        """A fraction for each row, from one number or from one for each value of a column."""
        if not isinstance(rates, Mapping | pd.Series):
            require_fraction(name, rates)
            return np.full(len(self.rows), float(rates))
        codes, labels = self.labels(by)
        by_row: Floats = looked_up(name, rates, labels)[codes]
        return by_row

    def total(self, values: Floats) -> Floats:
        return np.bincount(self.rows, values, len(self.banks)).astype(float)

    def result(self, name: str, loss: Floats, **figures: Floats) -> RiskResult:
        """From figures by bank. RWA is unchanged unless `rwa_change` is among them."""
        columns = {"loss": loss, "rwa_change": np.zeros(len(loss)), **figures}
        known = {key: np.where(np.isnan(loss), np.nan, value) for key, value in columns.items()}
        return RiskResult(name=name, table=pd.DataFrame({"bank": self.banks, **known}))


def read_book(table: pd.DataFrame, what: str) -> Book:
    """A book as it stands on one date."""
    book = Book(table, what)
    book.require_one_date()
    return book


def looked_up(name: str, rates: Mapping[str, float] | pd.Series, labels: pd.Index) -> Floats:
    given = dict(rates.items())
    for label in labels:
        if label not in given:
            raise InputError(f"{name} has no value for {label!r}. {suggest(label, given)}")
        require_fraction(f"{name} for {label}", given[label])
    return np.array([given[label] for label in labels], dtype=float)


def times(amounts: Floats, rates: Floats) -> Floats:
    """Their product, where nothing lent is nothing lost even if its rate is blank."""
    return np.where(amounts == 0, 0.0, amounts * rates)
