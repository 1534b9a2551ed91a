"""A sheet of cells under its headers, whatever file it came from."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from datetime import date
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from contagion._messages import InputError
from contagion._types import Flags, Floats
from contagion.network import as_text

#: How far down a header is looked for.
HEAD_ROWS = 200

Rows = Sequence[Sequence[Any]]
#: Given a row's cells and the rows beneath it, says whether it is the table's header.
Recogniser = Callable[[list[str], Rows], bool]

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff\u00ad"))


@dataclass
class Sheet:
    """`cells` has a column for each header, by position, and the file's row numbers as index."""

    label: str
    #: The sheet's, file's and folder's names, which may hold a period or a reporting bank.
    titles: tuple[str, ...]
    headers: list[str]
    cells: pd.DataFrame
    recognised: bool = True
    delimiter: str | None = None
    decimal: str | None = None
    #: The number of fields in the header line; cells beyond it mean a row has split wrongly.
    width: int | None = None
    #: The last row has too few fields and no line end, as when a copy breaks off.
    cut_short: bool = False
    _texts: dict[int, pd.Categorical] = field(default_factory=dict)
    _bare: dict[int, Floats | None] = field(default_factory=dict)

    def text(self, place: int) -> pd.Categorical:
        """A column as tidy text, with "" for an empty cell. Each distinct cell is tidied once."""
        if place not in self._texts:
            self._texts[place] = _as_texts(self.cells[place])
        return self._texts[place]

    def bare_numbers(self, place: int) -> Floats | None:
        """A column's values, if every cell is a bare number in a comma-separated file."""
        if place not in self._bare:
            usual = self.delimiter == "," and self.decimal != ","
            self._bare[place] = _as_numbers(self.cells[place]) if usual else None
        return self._bare[place]

    def prepare(self, texts: Iterable[int], numbers: Iterable[int]) -> None:
        """Work out a large sheet's columns side by side; Arrow does so free of the GIL."""
        if len(self.cells) > 100_000:
            with ThreadPoolExecutor() as pool:
                list(chain(pool.map(self.bare_numbers, numbers), pool.map(self.text, texts)))

    def blank(self, place: int) -> Flags:
        column = self.cells[place]
        if isinstance(column.dtype, pd.StringDtype):
            return np.asarray(column.isna() | (column == "") | column.str.isspace())
        if pd.api.types.is_numeric_dtype(column):
            return np.asarray(column.isna())
        return np.asarray(self.text(place) == "")

    def keep(self, rows: Flags) -> None:
        if not rows.all():
            self.cells, self._bare = self.cells[rows], {}
            self._texts = {
                place: text[rows].remove_unused_categories() for place, text in self._texts.items()
            }

    def header(self, place: int) -> str:
        return self.headers[place] or f"column {place + 1}"

    def error(self, row: int, place: int, problem: str) -> InputError:
        """An error about the cell at this position."""
        return InputError(
            f"{self.label}, row {self.cells.index[row]}, column {self.header(place)!r}: {problem}"
        )


def _as_numbers(column: pd.Series) -> Floats | None:
    try:
        values: Floats = np.asarray(pa.array(column).cast(pa.float64()))
    except pa.ArrowInvalid:
        return None
    return values if np.isfinite(values).all() else None


def _as_texts(column: pd.Series) -> pd.Categorical:
    if isinstance(column.dtype, pd.StringDtype) and len(column):
        encoded = pa.table([column], ["text"])["text"].dictionary_encode("encode")
        codes = np.concatenate([chunk.indices for chunk in encoded.chunks])
        values = encoded.chunks[-1].dictionary.to_pylist()
    else:
        codes, distinct = pd.factorize(column, use_na_sentinel=False)
        values = distinct.tolist()
    tidied, texts = pd.factorize(np.array([tidy(value) for value in values], dtype=object))
    codes = codes if len(texts) == len(values) else tidied[codes]
    return pd.Categorical.from_codes(codes, pd.Index(texts, "str"), validate=False)


def tidy(cell: Any) -> str:
    """A cell as text, without stray or invisible spaces."""
    if isinstance(cell, str):
        # The apostrophe that keeps a name such as =1+1 from running as a formula is no part of it.
        cell = cell[1:] if cell.startswith(("'=", "'+", "'-", "'@")) else cell
        return " ".join((cell if cell.isascii() else cell.translate(_INVISIBLE)).split())
    if cell is None or pd.isna(cell) is True:
        return ""
    if isinstance(cell, pd.Period) and cell.freqstr[0] in "QY" and "DEC" not in cell.freqstr:
        # A fiscal 2018Q1 is not the calendar's, so go by the month in which it ends.
        return str(cell.asfreq("M", "end"))
    return cell.strftime("%Y-%m-%d") if isinstance(cell, date) else as_text(cell)


def find_header(rows: Rows, recognise: Recogniser) -> tuple[int, bool]:
    """The header's position, and whether it was recognised or is merely the first full row."""
    head = [[tidy(cell) for cell in row] for row in rows[:HEAD_ROWS]]
    filled = [sum(map(bool, row)) for row in head]
    for place, row in enumerate(head):
        # A title or a line of metadata can hold a header's word, but is narrower than the table.
        if 2 * filled[place] > min(max(filled), 6) - 1 and recognise(row, rows[place + 1 :]):
            return place, True
    return next(place for place, count in enumerate(filled) if count >= 0.7 * max(filled)), False


def from_rows(
    label: str, titles: tuple[str, ...], rows: Rows, header: int, recognised: bool, dtype: str
) -> Sheet:
    body = rows[header + 1 :]
    width = max(len(row) for row in rows[header:])
    padded = [[*row, *[""] * (width - len(row))] if len(row) < width else row for row in body]
    cells = pd.DataFrame(padded, columns=range(width), dtype=dtype)
    cells.index = pd.RangeIndex(header + 2, header + 2 + len(body))
    headers = [tidy(cell) for cell in rows[header]]
    return Sheet(label, titles, headers + [""] * (width - len(headers)), cells, recognised)


def from_frame(label: str, titles: tuple[str, ...], frame: pd.DataFrame) -> Sheet:
    """A DataFrame as a sheet. An index that means something becomes the first column."""
    named = [name for name in frame.index.names if name is not None]
    numbered = pd.api.types.is_integer_dtype(frame.index)
    # Unnamed whole numbers are row numbers, unless they recur along the top, as in a matrix.
    across = [tidy(header) for header in frame.columns]
    matrix = numbered and len(across) > 1 and all(map(str.isdecimal, across))
    matrix = matrix and bool(frame.index.isin(list(map(int, across))).any())
    if named or matrix or not numbered:
        if isinstance(frame.index, pd.PeriodIndex | pd.DatetimeIndex) and not named:
            frame = frame.rename_axis("period")
        if not set(named) & set(frame.columns):
            frame = frame.reset_index(names=[name or "" for name in frame.index.names])
    cells = frame.set_axis(range(frame.shape[1]), axis=1).set_axis(range(1, len(frame) + 1))
    return Sheet(label, titles, [tidy(header) for header in frame.columns], cells)
