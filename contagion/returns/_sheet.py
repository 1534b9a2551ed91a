"""A sheet of cells under its headers, whatever file it came from."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from itertools import chain, pairwise
from numbers import Real
from typing import Any, Protocol

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from contagion._messages import InputError
from contagion._types import Flags, Floats, Ints
from contagion.network import as_text

#: How far down a header is looked for.
HEAD_ROWS = 200

Rows = Sequence[Sequence[Any]]
#: Given a row's cells and the rows beneath it, says whether it is the table's header.
Recogniser = Callable[[list[str], Rows], bool]
#: The first and the last cell of a range, each as row and column from 0.
Span = tuple[tuple[int, int], tuple[int, int]]
#: What a spreadsheet shows in place of a result, such as #REF!.
ERROR = re.compile(r"#(?:[A-Z][A-Z/0_ ]+[!?]|N/A)")

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff\u00ad"))


class Book(Protocol):
    """A workbook, whose sheets are read when they are asked for."""

    @property
    def names(self) -> list[str]:
        """Its worksheets, hidden ones too."""

    def rows(self, name: str) -> Rows:
        """A sheet's cells from A1, with "" for an empty one and text such as #REF! for an error."""

    def merged(self, name: str) -> list[Span] | None:
        """A sheet's merged ranges, or None if the format does not tell."""


@dataclass
class Sheet:
    """One table, or a stack of tables with the same headers."""

    label: str
    #: The sheet's, file's and folder's names, which may hold a period or a reporting bank.
    titles: tuple[str, ...]
    headers: list[str]
    _cells: pd.DataFrame | None = None
    recognised: bool = True
    delimiter: str | None = None
    decimal: str | None = None
    #: The number of fields in the header line; cells beyond it mean a row has split wrongly.
    width: int | None = None
    #: The last row has too few fields and no line end, as when a copy breaks off.
    cut_short: bool = False
    #: The rows as the file has them (of a large text, only the first), and the header's place.
    grid: Rows = ()
    top: int = 0
    book: Book | None = None
    #: Each column's position in the file, where columns have been added or dropped; -1 if none.
    origins: list[int] | None = None
    #: Of a stack: its tables' labels, and which of them each row is from.
    labels: list[str] = field(default_factory=list)
    parts: Ints | None = None
    #: The rows that are not data, each part with the reason.
    aside: list[tuple[str, Sheet]] = field(default_factory=list)
    _texts: dict[int, pd.Categorical] = field(default_factory=dict)
    _bare: dict[int, Floats | None] = field(default_factory=dict)

    @property
    def cells(self) -> pd.DataFrame:
        """A column for each header, by position, with the file's row numbers as index."""
        if self._cells is None:
            body, width = self.grid[self.top + 1 :], len(self.headers)
            self._cells = pd.DataFrame(
                [[*row, *[""] * (width - len(row))] if len(row) < width else row for row in body],
                pd.RangeIndex(self.top + 2, self.top + 2 + len(body)),
                range(width),
                dtype="str" if self.book is None else "object",
            )
        return self._cells

    @cells.setter
    def cells(self, cells: pd.DataFrame) -> None:
        self._cells, self._texts, self._bare = cells, {}, {}

    def head(self, count: int = HEAD_ROWS) -> Rows:
        """The first rows under the header. Thousands of small sheets need no DataFrame each."""
        if self._cells is None:
            return self.grid[self.top + 1 : self.top + 1 + count]
        rows: Rows = self._cells.head(count).to_numpy().tolist()
        return rows

    def text(self, place: int) -> pd.Categorical:
        """A column as tidy text, with "" for an empty cell. Each distinct cell is tidied once."""
        if place not in self._texts:
            self._texts[place] = _as_texts(self.cells[place])
        return self._texts[place]

    def bare_numbers(self, place: int) -> Floats | None:
        """A column's values, if every cell is a bare number in a comma-separated file."""
        if self.delimiter != "," or self.decimal == ",":
            return None
        if place not in self._bare:
            self._bare[place] = _as_numbers(self.cells[place])
        return self._bare[place]

    def prepare(self, texts: Iterable[int], numbers: Iterable[int]) -> None:
        """Work out a large sheet's columns side by side; Arrow does so free of the GIL."""
        if len(self.cells) > 100_000:
            with ThreadPoolExecutor() as pool:
                list(chain(pool.map(self.bare_numbers, numbers), pool.map(self.text, texts)))

    def blank(self, place: int) -> Flags:
        column = self.cells[place]
        if isinstance(column.dtype, pd.StringDtype):
            trimmed = pc.utf8_trim_whitespace(pa.array(column.array, pa.large_string()))
            return np.array(pc.fill_null(pc.equal(trimmed, ""), True), bool)
        if pd.api.types.is_numeric_dtype(column):
            return np.asarray(column.isna())
        blank = np.isnan(self.stored_numbers(place))
        blank[blank] = [not tidy(cell) for cell in column.to_numpy(object)[blank]]
        return blank

    def stored_numbers(self, place: int) -> Floats:
        """The cells that are numbers rather than text, with NaN for the others."""
        cells = self.cells[place].to_numpy(object).tolist()
        return np.array([c if type(c) is float or _is_number(c) else np.nan for c in cells], float)

    def only(self, rows: Flags | Ints) -> Sheet:
        """A sheet of just these rows."""
        parts = None if self.parts is None else self.parts[rows]
        return replace(
            self, _cells=self.cells.iloc[rows], parts=parts, aside=[], _texts={}, _bare={}
        )

    def keep(self, rows: Flags, why_not: str | None = None) -> None:
        """Drop the other rows or, with a reason, put them `aside`."""
        if rows.all():
            return
        if why_not is not None:
            self.aside.append((why_not, self.only(~rows)))
        texts = {at: text[rows].remove_unused_categories() for at, text in self._texts.items()}
        self.cells, self.parts = self.cells[rows], None if self.parts is None else self.parts[rows]
        self._texts = texts

    def header(self, place: int) -> str:
        return self.headers[place] or f"column {place + 1}"

    def letter(self, place: int) -> str:
        """The column's letter in the file."""
        return column_letter(place if self.origins is None else self.origins[place])

    def source(self, row: int) -> str:
        """The label of the table that the row at this position is from."""
        return self.label if self.parts is None else self.labels[self.parts[row]]

    def spans(self) -> list[range]:
        """The positions of each stacked table's rows."""
        edges = [] if self.parts is None else (np.flatnonzero(np.diff(self.parts)) + 1).tolist()
        return [range(*ends) for ends in pairwise([0, *edges, len(self.cells)]) if ends[1]]

    def where(self, row: int, place: int) -> str:
        """The cell at this position, as a message names it."""
        number = self.cells.index[row]
        cell = f" (cell {self.letter(place)}{number})" if self.book and self.letter(place) else ""
        return f"{self.source(row)}, row {number}, column {self.header(place)!r}{cell}"

    def refuse_errors(self, place: int) -> None:
        """An error must not become a name."""
        text = self.text(place)
        for cell in text.categories.tolist():
            if ERROR.fullmatch(cell):
                problem = f"the cell holds the error {cell}. Correct it, and save the file again."
                raise self.error(int((text == cell).argmax()), place, problem)

    def error(self, row: int, place: int, problem: str) -> InputError:
        return InputError(f"{self.where(row, place)}: {problem}")


def column_letter(place: int) -> str:
    """A for 0, AA for 26."""
    return "" if place < 0 else column_letter(place // 26 - 1) + chr(65 + place % 26)


def _is_number(cell: object) -> bool:
    return isinstance(cell, Real | Decimal) and not isinstance(cell, bool)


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
    widest = 0
    for cells in rows[:HEAD_ROWS]:
        # Only a row with more cells than the widest so far is worth tidying.
        if widest < 6 and len(cells) - cells.count("") > widest:
            widest = max(widest, sum(bool(tidy(cell)) for cell in cells))
    filled = []
    for place, cells in enumerate(rows[:HEAD_ROWS]):
        row = [tidy(cell) for cell in cells]
        filled.append(sum(map(bool, row)))
        # A title or a line of metadata can hold a header's word, but is narrower than the table.
        if 2 * filled[-1] >= min(widest, 6) and recognise(row, rows[place + 1 :]):
            return place, True
    return next(place for place, count in enumerate(filled) if count >= 0.7 * max(filled)), False


def from_rows(
    label: str,
    titles: tuple[str, ...],
    rows: Rows,
    header: int,
    recognised: bool,
    book: Book | None = None,
) -> Sheet:
    """Outside a workbook every cell is text."""
    headers = [tidy(cell) for cell in rows[header]]
    headers += [""] * (max(map(len, rows[header:])) - len(headers))
    return Sheet(label, titles, headers, None, recognised, grid=rows, top=header, book=book)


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
