"""The one reader of users' tables: their columns, their numbers and their names of banks.

A bank may be named by text or by a number. 7, 7.0 and "7" are one bank, because the same code
comes out of one file as a number and out of another as text. "007" is another bank.
"""

from __future__ import annotations

import weakref
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from ._messages import InputError, listed, suggest
from ._types import Flags, Floats, Ints

_T = TypeVar("_T")
#: What has been read from each table that is `steady`, by the table's id.
_READ: dict[int, dict[Any, Any]] = {}


def steady(frame: pd.DataFrame) -> pd.DataFrame:
    """A copy that its holder will never change, so that it is checked once for many macro paths."""
    frame = frame.copy(deep=False)
    _READ[id(frame)] = {}
    weakref.finalize(frame, _READ.pop, id(frame))
    return frame


def once(frame: pd.DataFrame, key: Any, read: Callable[[], _T]) -> _T:
    if (known := _READ.get(id(frame))) is None:
        return read()
    if key not in known:
        known[key] = read()
    found: _T = known[key]
    return found


class Table:
    """A DataFrame with rows, and `what` it is called in messages. An empty number stays NaN."""

    def __init__(self, frame: pd.DataFrame, what: str) -> None:
        if not isinstance(frame, pd.DataFrame):
            raise InputError(f"Give {what} as a DataFrame, not a {type(frame).__name__}.")
        if not len(frame):
            raise InputError(f"There are no rows in {what}.")
        self.frame, self.what, self.index = frame, what, frame.index

    def __contains__(self, name: object) -> bool:
        return name in self.frame.columns

    def __len__(self) -> int:
        return len(self.index)

    def column(self, name: str, cure: str = "") -> pd.Series:
        """One column. `cure` is further advice for when it is absent."""
        if name not in self:
            in_index = name in self.index.names
            # A looser match would offer loans for bonds.
            near = suggest(name, self.frame.columns, likeness=0.75, otherwise="Add it.")
            advice = "Call reset_index()." if in_index else near
            raise InputError(f"There is no column {name!r} in {self.what}. {advice} {cure}".strip())
        if (column := self.frame[name]).ndim > 1:
            raise InputError(f"The column {name!r} is repeated in {self.what}. Keep one.")
        return column

    def named(self, rows: Flags) -> str:
        """These rows in a message: by their labels, or as 'row 3' where they have only numbers."""
        numbered = self.index.name is None and self.index.dtype.kind == "i"
        return "row " * numbered + listed(self.index[rows].unique())

    def refuse(self, rows: Flags, fault: str, cure: str) -> None:
        """Raise if any row is marked, saying which."""
        if rows.any():
            raise InputError(f"In {self.what}, {fault} for {self.named(rows)}. {cure}")

    def numbers(self, name: str, needed: Flags | bool = False, cure: str = "") -> Floats:
        """A copy of a column as finite floats. `needed` marks the rows that may not be empty."""
        values = once(self.frame, ("numbers", name), lambda: self._floats(name, cure)).copy()
        self.refuse(np.isnan(values) & needed, f"{name!r} is missing", "Fill it in.")
        return values

    def _floats(self, name: str, cure: str) -> Floats:
        cells = self.column(name, cure)
        if cells.dtype.kind not in "fiub":
            parsed = pd.to_numeric(cells.astype(object), errors="coerce")
            if (text := (parsed.isna() & cells.notna()).to_numpy()).any():
                first = cells[text].iloc[0]
                self.refuse(text, f"{name!r} is not a number", f"Mend cells such as {first!r}.")
            cells = parsed
        values: Floats = cells.to_numpy(dtype=float, na_value=np.nan, copy=True)
        self.refuse(np.isinf(values), f"{name!r} is infinite", "Correct it.")
        return values

    def amounts(self, name: str, needed: Flags | bool = False, cure: str = "") -> Floats:
        """Numbers of zero or more."""
        values = self.numbers(name, needed, cure)
        self.refuse(values < 0, f"{name!r} is negative", "Give amounts of 0 or more.")
        return values

    def fractions(self, name: str) -> Floats:
        """Numbers from 0 to 1."""
        values = self.numbers(name)
        outside = (values < 0) | (values > 1)
        self.refuse(outside, f"{name!r} is outside 0 to 1", "Give it as a fraction: 5% is 0.05.")
        return values

    def labels(self, name: str) -> tuple[Ints, pd.Index]:
        """Each row's position among a column's distinct values, and those values. None is empty."""
        codes, labels = once(self.frame, ("labels", name), lambda: self._labels(name))
        return codes.copy(), labels

    def _labels(self, name: str) -> tuple[Ints, pd.Index]:
        codes, labels = self.column(name).factorize()
        if isinstance(labels, pd.CategoricalIndex):
            labels = labels.astype(object)
        if labels.dtype == object and (texts := as_text(labels)).has_duplicates:
            merged, labels = texts.factorize()
            codes = np.where(codes < 0, -1, merged[codes])
        empty = (codes < 0) | (codes == labels.get_loc("")) if "" in labels else codes < 0
        if empty.any():
            rows = Table.named(self, empty)  # a subclass may name its rows by these very labels
            raise InputError(f"In {self.what}, {name!r} is missing for {rows}. Fill it in.")
        return codes, labels

    def names(self, name: str) -> pd.Index:
        """A column of names as text, none of them empty."""
        codes, labels = self.labels(name)
        return as_text(labels)[codes].rename(name)

    def require_one(self, name: str = "period") -> None:
        """Refuse a panel that was passed whole, as its periods would be added together."""
        if name in self and self.column(name).nunique() > 1:
            raise InputError(
                f"There are several {name}s in {self.what}: "
                f"{listed(self.column(name).unique(), 3)}. Keep the rows of the starting one."
            )


def by_bank(banks: pd.DataFrame, *, as_given: bool = False) -> Table:
    """A table with one row for each bank, indexed by its `bank` column or by its own index.

    The index is text. With `as_given` it keeps its type, and even row numbers may name the banks.
    """
    return Table(once(banks, ("by bank", as_given), lambda: _by_bank(banks, as_given)), "banks")


def _by_bank(banks: pd.DataFrame, as_given: bool) -> pd.DataFrame:
    table = Table(banks, "banks")
    named = as_given or banks.index.name == "bank" or banks.index.inferred_type == "string"
    if named and "bank" not in table:
        table = Table(pd.DataFrame({"bank": banks.index.to_flat_index()}), "banks")
    names = table.names("bank")
    if names.has_duplicates:
        raise InputError(
            f"Banks are repeated: {listed(names[names.duplicated()].unique())}. Keep one row for "
            "each, from the period at which the test starts."
        )
    return steady(banks.set_axis(pd.Index(table.column("bank")) if as_given else names))


def as_text(names: Iterable[Any]) -> pd.Index:
    """Names as text. One empty cell turns a column of codes into floats, so 7.0 is '7'."""
    if isinstance(names, pd.Index) and names.dtype == "str" and not names.hasnans:
        return names.rename(None)
    texts = [int(name) if isinstance(name, float) and name.is_integer() else name for name in names]
    return pd.Index([str(text) for text in texts], dtype=str)


def locate(names: Any, among: pd.Index) -> Ints:
    """Each name's position in an index of distinct names, or -1. A number matches its text."""
    names = names if isinstance(names, pd.Index) else pd.Index(names)
    if len(names) == len(among) and names.dtype == among.dtype and names.equals(among):
        return np.arange(len(names))
    places = np.array(among.get_indexer(names), dtype=np.int64)
    if (lost := places < 0).any():
        known = {text: place for place, text in enumerate(as_text(among))}
        places[lost] = [known.get(text, -1) for text in as_text(names[lost])]
    return places


def aligned(values: Any, names: pd.Index) -> Any:
    """A Series or a DataFrame with a row for each of these names, NaN where it has none."""
    return values.reset_index(drop=True).reindex(locate(names, values.index)).set_axis(names)


def long_keys(banks: pd.Index, periods: pd.Index) -> dict[str, Any]:
    """The first columns of a table that has each bank's periods in turn."""
    bank, period = np.divmod(np.arange(len(banks) * len(periods)), len(periods))
    return {"bank": banks.take(bank), "period": periods.array.take(period)}


def matched(**inputs: Any) -> tuple[list[Any], pd.Series | None]:
    """Arrays of one shape, with Series matched by label, and the Series that lends its index.

    They hold floats, except that an `asset_class` stays as it is.
    """
    like = next((value for value in inputs.values() if isinstance(value, pd.Series)), None)
    arrays = []
    for name, value in inputs.items():
        if like is not None and isinstance(value, pd.Series) and not value.index.equals(like.index):
            odd = as_text(value.index).symmetric_difference(as_text(like.index))
            if len(odd) or value.index.has_duplicates or like.index.has_duplicates:
                raise InputError(
                    f"The labels of {name} do not match the other Series' "
                    f"({listed(odd) or 'some are repeated'}). Give them the same index."
                )
            value = aligned(value, like.index)
        try:
            arrays.append(np.asarray(value, object if name == "asset_class" else float))
        except (TypeError, ValueError) as error:
            raise InputError(f"{name} must hold numbers: {error}.") from None
    try:
        return list(np.broadcast_arrays(*arrays)), like
    except ValueError:
        shapes = (f"{name} {a.shape}" for name, a in zip(inputs, arrays, strict=True) if a.ndim)
        raise InputError(f"The lengths differ: {listed(shapes)}. Make them equal.") from None


def shaped(values: Floats, like: pd.Series | None, name: str | None = None) -> Any:
    """A result of the same kind as what `matched` was given: a Series, an array or a number."""
    if like is not None and values.shape == like.shape:
        return pd.Series(values, like.index, name=name)
    return values if values.ndim else float(values)


def rows_of(table: Table, name: str, banks: Table) -> Ints:
    """For each row of a table, the row in `banks` of the bank that this column names."""
    names = table.names(name)
    rows = locate(names, banks.index)
    if len(unknown := names[rows < 0].unique()):
        raise InputError(
            f"There are rows in {table.what} for {listed(unknown)}, which banks does not list. Add "
            f"them to banks or remove the rows. {suggest(unknown[0], banks.index)}"
        )
    return rows
