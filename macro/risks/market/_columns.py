"""Checked columns of users' tables, as arrays. An empty cell stays NaN."""

from __future__ import annotations

import numpy as np
import pandas as pd

from macro._messages import InputError, listed, suggest
from macro._types import Floats


def require_table(table: object, what: str) -> None:
    """Refuse anything but a DataFrame with rows and with no header repeated."""
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"Give {what} as a DataFrame, not a {type(table).__name__}.")
    if not len(table):
        raise InputError(f"There are no rows in {what}.")
    if table.columns.has_duplicates:
        twice = listed(table.columns[table.columns.duplicated()])
        raise InputError(f"There is more than one column for {twice} in {what}. Keep one.")


def column(table: pd.DataFrame, name: str, what: str, cure: str = "") -> pd.Series:
    """One column, or an error that names it."""
    if name not in table.columns:
        advice = f"{suggest(name, table.columns)} {cure}".strip()
        raise InputError(f"There is no column {name!r} in {what}. {advice}")
    return table[name]


def names(table: pd.DataFrame, name: str, what: str) -> pd.Index:
    """A column of names, as text, none of them empty."""
    labels = pd.Index(column(table, name, what), name=name).astype(str)
    empty = table[name].isna().to_numpy() | (labels == "")
    if empty.any():
        raise InputError(f"In {what}, {name!r} is empty for {listed(table.index[empty])}. Fill it.")
    return labels


def by_bank(banks: pd.DataFrame) -> pd.DataFrame:
    """The banks table, indexed by bank whether `bank` was a column or the index."""
    require_table(banks, "banks")
    if "bank" not in banks.columns and (
        banks.index.name == "bank" or banks.index.inferred_type == "string"
    ):
        labels = names(pd.DataFrame({"bank": banks.index}), "bank", "banks")
    else:
        labels = names(banks, "bank", "banks")
    if labels.has_duplicates:
        raise InputError(
            f"banks lists {listed(labels[labels.duplicated()].unique())} more than once. Keep one "
            "row for each bank, from one period."
        )
    return banks.set_axis(labels)


def positions(labels: pd.Index, banks: pd.DataFrame, what: str) -> np.typing.NDArray[np.intp]:
    """Each label's row in the banks table."""
    rows = np.asarray(banks.index.get_indexer(labels), dtype=np.intp)
    if (rows < 0).any():
        unknown = labels[rows < 0].unique()
        raise InputError(
            f"There are rows in {what} for {listed(unknown)}, which banks does not list. Add them "
            f"to banks or remove the rows. {suggest(unknown[0], banks.index)}"
        )
    return rows


def figures(
    table: pd.DataFrame, name: str, what: str, *, signed: bool = False, cure: str = ""
) -> Floats:
    """A column of numbers, which may be negative only if `signed`."""
    cells = column(table, name, what, cure)
    if cells.dtype.kind not in "fiu":
        parsed = pd.to_numeric(cells.astype(object), errors="coerce")
        text = cells[(parsed.isna() & cells.notna()).to_numpy()]
        if len(text):
            raise InputError(
                f"In {what}, {name!r} holds {text.iloc[0]!r} for {text.index[0]}, which is not a "
                "number. Mend the cell."
            )
        cells = parsed
    values: Floats = cells.to_numpy(dtype=float, na_value=np.nan, copy=True)
    wrong = np.isinf(values) if signed else np.isinf(values) | (values < 0)
    if wrong.any():
        fault = "infinite" if signed else "negative or infinite"
        raise InputError(
            f"In {what}, {name!r} is {fault} for {listed(table.index[wrong])}. Mend the cells."
        )
    return values
