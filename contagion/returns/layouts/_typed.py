"""Any plain table, typed: names stay text, and numbers, flags and periods are read as such."""

from __future__ import annotations

from collections.abc import Collection
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from contagion._messages import Finding, InputError, counted, listed, setting
from contagion._types import Flags
from contagion.network import header_key, name_key
from contagion.returns._sheet import Recogniser, Rows, Sheet, tidy
from contagion.returns._source import Reading, Source, SourceLike
from contagion.returns.cells._headers import (
    NO,
    YES,
    Columns,
    describe,
)
from contagion.returns.cells._numbers import (
    DASHES,
    NOT_KNOWN,
    UNAVAILABLE,
    read_numbers,
    settle_decimal,
)
from contagion.returns.cells._periods import is_period, period_in_title, read_periods
from contagion.returns.cells._words import is_field, meant_field
from contagion.returns.layouts._body import Rules, keep_data
from contagion.returns.layouts._items import heads_items, upright
from contagion.returns.layouts._money import in_one_scale
from contagion.returns.layouts._split_headers import read_sheets
from contagion.returns.layouts._table import Table
from macro._framing import frame_of

#: Where each row came from, for messages. Dropped before a table reaches the user.
ORIGIN = ["_file", "_row"]


def read_typed(
    given: SourceLike, table: Table, reading: Reading, *, find_years: bool = False
) -> pd.DataFrame:
    source = reading.source(given)
    columns = Columns(source, reading, table.fields, _extras(source, table, reading))

    def recognise(row: list[str], below: Rows) -> bool:
        return heads_items(row, below, table, columns)

    turned = [upright(sheet, table, columns) for sheet in find_sheets(table, columns, recognise)]
    sheets = [sheet for sheet, _ in turned]
    frames = [
        typed(one, table, columns, several=len(sheets) > 1, skip=done) for one, done in turned
    ]
    return with_periods(stack(frames, sheets, source, reading), source, find_years=find_years)


def find_sheets(table: Table, columns: Columns, turned: Recogniser) -> list[Sheet]:
    """The table's sheets. A header that `turned` accepts counts only if no plain table is found."""
    source, reading = columns.source, columns.reading

    def plain(row: list[str], below: Rows) -> bool:
        present = columns.present(row) | _unheaded(table, row, below).keys()
        return bool(present) and present >= {*table.names, *table.required}

    def either(row: list[str], below: Rows) -> bool:
        return plain(row, below) or turned(row, below)

    def settled(sheet: Sheet) -> bool:
        figures = columns.present(sheet.headers) & set(table.figures)
        return sheet.recognised and bool(figures or not table.figures)

    start, sheets = len(reading.findings), []
    with suppress(InputError):
        sheets = read_sheets(source, table.title, plain, reading)
    if sheets and all(map(settled, sheets)):
        return sheets
    findings, reading.findings[start:] = reading.findings[start:], []
    try:
        return read_sheets(source, table.title, either, reading)
    except InputError:
        if not sheets or not all(sheet.recognised for sheet in sheets):
            raise
    reading.findings[start:] = findings
    return sheets


def _extras(source: Source, table: Table, reading: Reading) -> list[str]:
    """The user's own names for columns, in the tables whose other columns a setting can name."""
    ours = set(map(header_key, (*table.fields, "item", "value")))
    own = [name for name in source.columns if header_key(name) not in ours]
    if table.title != "banks":
        return own if table.title == "panel" else []
    for name in own:
        if meant := meant_field(name):
            raise InputError(f"The banks table takes no column {name!r}. Did you mean {meant!r}?")
    # A shared name that looks like a slip is left unused, and so is refused in the end.
    shared = [name for name in reading.shared.columns if not (is_field(name) or meant_field(name))]
    return list(dict.fromkeys([*own, *shared]))


def stack(
    frames: list[pd.DataFrame], sheets: list[Sheet], source: Source, reading: Reading
) -> pd.DataFrame:
    """The sheets' tables as one, each row marked with its origin."""
    dated = ["period" in frame for frame in frames]
    if any(dated) and not all(dated):
        raise InputError(
            f"{sheets[dated.index(False)].label} has no period, though other files have. Add a "
            "period column, or put the period in its name, as in returns_2017Q4.csv."
        )
    labels = pd.Index([sheet.label for sheet in sheets])
    marked = [
        frame.assign(
            _file=pd.Categorical.from_codes(
                np.full(len(frame), place, np.int32), labels, validate=False
            )
        )
        for place, frame in enumerate(frames)
    ]
    frame = (
        pd.concat(marked, ignore_index=True)
        if len(marked) > 1
        else marked[0].reset_index(drop=True)
    )
    if frame.empty:
        filters = [finding.message for finding in reading.findings if finding.kind == "filter"]
        cause = filters[-1] if filters and (source.where or reading.shared.where) else ""
        raise InputError(
            f"No rows are left. {cause} Check {setting('where')}."
            if cause
            else f"{listed(labels)} has headers, but no rows of data. Export it again."
        )
    return frame


def with_periods(frame: pd.DataFrame, source: Source, *, find_years: bool = False) -> pd.DataFrame:
    if "period" not in frame:
        return frame
    texts = pd.Categorical(frame["period"])

    def error(text: str, problem: str) -> InputError:
        return InputError(f"{origin(frame[texts == text])}, column 'period': {problem}")

    read = read_periods(texts.categories, source.dates, error, find_years=find_years)
    return frame.assign(period=pd.PeriodIndex(list(read.values())).array[texts.codes])


def origin(rows: pd.DataFrame) -> str:
    return f"{rows['_file'].iloc[0]}, row {rows['_row'].iloc[0]}"


def refuse_repeats(frame: pd.DataFrame, keys: list[str]) -> None:
    keys = [key for key in keys if key in frame]
    spellings = [name_keys(frame[key]) for key in keys]
    if len(set(zip(*spellings, strict=True))) < len(frame) and keys:
        spelt = pd.DataFrame(dict(enumerate(spellings)), frame.index)
        twice = frame[(spelt == spelt[spelt.duplicated()].iloc[0]).all(axis=1)]
        dates = [
            name
            for name, cells in twice.drop(columns=[*keys, *ORIGIN], errors="ignore").items()
            if cells.is_unique and all(is_period(tidy(cell)) for cell in cells)
        ]
        cure = f"Keep one, or choose with {setting('where')}."
        if dates and "period" not in frame:
            cure = (
                f"If {dates[0]!r} dates them, say {setting('column', {'period': dates[0]})}. {cure}"
            )
        raise InputError(
            f"{origin(twice)} and {origin(twice.iloc[1:])} are both for "
            f"{', '.join(map(str, twice[keys].iloc[0]))}. {cure}"
        )


def name_keys(names: Any) -> np.ndarray:
    """The `name_key` of each, worked out once for each spelling."""
    codes, distinct = pd.factorize(names, use_na_sentinel=False)
    keys: np.ndarray = np.array([name_key(name) for name in distinct.tolist()], object)[codes]
    return keys


def period_of(sheet: Sheet, reading: Reading, *, several: bool) -> str | None:
    """The period in a sheet's, its file's or, among several files, its folder's name."""
    for title in sheet.titles if several else sheet.titles[:-1]:
        text = period_in_title(title)
        # On its own, a file named for a year (eba_2011.csv) need not hold annual returns.
        if text and (several or len(text) > 4 or not text.isdigit()):
            reading.note("period", f"{sheet.label}: took the period from the name, {text.upper()}.")
            return text
    return None


def read_flags(sheet: Sheet, place: int, reading: Reading) -> Flags:
    text = sheet.text(place)
    words = [name_key(word).rstrip(".") for word in text.categories]
    for number, word in enumerate(words):
        if word not in YES + NO + UNAVAILABLE:
            problem = f"{text.categories[number]!r} is neither yes nor no. Write one of them."
            raise sheet.error(int((text.codes == number).argmax()), place, problem)
    # Ticks and blanks are a usual way to say yes and no; blanks beside "no" may be omissions.
    unknown = np.isin(words, UNAVAILABLE) | (
        (np.array(words) == "") & bool(set(words) & {*NO} - {""})
    )
    if count := int(unknown[text.codes].sum()):
        reading.warning(
            "flags",
            f"{sheet.label}: {sheet.header(place)!r} is empty or n/a in {counted(count, 'row')}, "
            "and was read as no.",
        )
    flags: Flags = np.isin(words, YES)[text.codes]
    return flags


def _unheaded(table: Table, row: list[str], below: Rows) -> dict[str, int]:
    """A first column with no header holds the names or the dates, as pandas and R write it."""
    if len(row) < 2 or row[0] or not row[1] or not below or not below[0] or not tidy(below[0][0]):
        return {}
    if len(table.names) == 1:
        return {table.names[0]: 0}
    return {"period": 0} if not table.names and is_period(tidy(below[0][0])) else {}


def typed(
    sheet: Sheet, table: Table, columns: Columns, *, several: bool, skip: Collection[str] = ()
) -> pd.DataFrame:
    """One sheet as a table. `skip` are the filters that have been applied already."""
    reading = columns.reading
    sheet.decimal = columns.source.decimal or sheet.decimal
    first = sheet.cells.head(1).to_numpy().tolist() if sheet.headers[:1] == [""] else []
    found = _unheaded(table, sheet.headers, first) | columns.find(sheet)
    for field in (*table.names, *table.required):
        if field not in found:
            raise columns.missing(sheet, field)
    numeric = [field for field in (*table.money, *table.numbers) if field in found]
    others = [place for place in sheet.cells.columns if place not in map(found.get, table.fields)]
    keys = [found[field] for field in table.names or ["period"] if field in found]
    values = [found[field] for field in numeric] or ([] if table.names else others)
    keep_data(sheet, keys, values, reading, Rules(columns=columns))
    columns.filter(sheet, skip)
    # Beside money, other columns may be codes such as 1.10, which say nothing of the mark.
    settle_decimal(sheet, [found[field] for field in numeric] + ([] if table.money else others))
    read: dict[str, object] = {}
    for fields, money in ((table.money, True), (table.numbers, False)):
        present = [field for field in fields if field in found]
        read |= _figures(sheet, {field: found[field] for field in present}, table, reading, money)
    for field in found.keys() & {*table.names, *table.text, "period"}:
        nothing = ("", "n/a", "#n/a", *DASHES) if field in table.text else ()
        read[field] = _as_text(sheet, found[field], nothing)
    read |= {f: read_flags(sheet, found[f], reading) for f in table.flags if f in found}
    extras = [name for name in columns.extras if name in found]
    read |= {name: _inferred(sheet, found[name], reading, strict=True) for name in extras}
    # A shared name may be meant for another table, so here the column keeps its header too.
    renamed = {found[name] for name in found if name in (*table.fields, *columns.source.columns)}
    named: dict[str, object] = {}
    places = dict(found)
    for place in sheet.cells.columns:
        header = sheet.header(place)
        here = {field: read[field] for field in found if found[field] == place}
        named |= here
        if place in renamed or header in here:
            continue
        if sheet.headers[place] or not sheet.blank(place).all():
            # A header that is one of our names, but was passed over by `columns`, must not win.
            name = f"{header} (unused)" if header in (*table.fields, *extras) else header
            if name in named:
                raise InputError(f"{sheet.label} has two columns headed {header!r}. Rename one.")
            named[name] = _inferred(sheet, place, reading, strict=not table.names)
            places[name] = place
    frame = frame_of({**named, "_row": sheet.cells.index.to_numpy()})
    if "period" not in found and several and (period := period_of(sheet, reading, several=True)):
        frame["period"] = period
    reading.note(
        "read",
        f"{sheet.label}: read {counted(len(frame), 'row')} of {table.title}: "
        f"{describe(sheet, found)}.",
    )
    return in_one_scale(frame, sheet, places, table, reading)


def _figures(
    sheet: Sheet, places: dict[str, int], table: Table, reading: Reading, money: bool
) -> dict[str, object]:
    numbers = read_numbers(sheet, list(places.values()), reading, money=money)
    if len(numbers.currencies) > 1:
        raise InputError(
            f"{sheet.label} has amounts in several currencies "
            f"({listed(sorted(numbers.currencies))}). Convert them to one."
        )
    read: dict[str, object] = {}
    for column, field in enumerate(places):
        values = numbers.values[:, column]
        if field in table.never_nothing or not money:
            values[numbers.dashes[:, column]] = np.nan
        if field in table.holdings and (unavailable := numbers.unavailable[:, column]).any():
            values[unavailable] = 0.0
            reading.warning(
                "not available",
                f"{sheet.label}: {field} is n/a in row {listed(sheet.cells.index[unavailable])}, "
                "and was read as nothing.",
                about=field,
            )
        read[field] = values
    return read


def _inferred(sheet: Sheet, place: int, reading: Reading, *, strict: bool) -> object:
    """Numbers if the whole column is numbers; text otherwise, and for codes such as 007."""
    texts = pa.array(sheet.cells[place].astype("str"), pa.large_string())
    texts = pc.utf8_trim_whitespace(texts.filter(~sheet.blank(place)))
    nothing = pa.array(DASHES + NOT_KNOWN, texts.type)
    known = texts.filter(pc.invert(pc.is_in(pc.utf8_lower(texts), nothing)))

    def count(pattern: str) -> int:
        return int(pc.sum(pc.match_substring_regex(known, pattern), min_count=0).as_py())

    if count(r"^0\d+$") or (len(known) and not count(r"\d")):
        return _as_text(sheet, place)
    try:
        numbers = read_numbers(sheet, [place], reading, money=False)
    except InputError as error:
        if count(r"^\W{0,2}\d[\d.,' ]*\W?$") > len(known) / 2:
            if strict:
                raise
            reading.findings.append(Finding("query", "text", f"{error} The column stays text."))
        return _as_text(sheet, place)
    return np.where(numbers.dashes, np.nan, numbers.values)[:, 0]


def _as_text(sheet: Sheet, place: int, nothing: Collection[str] = ("",)) -> object:
    text = sheet.text(place)
    words = [None if word.casefold() in nothing else word for word in text.categories.tolist()]
    return pd.array(words, "str").take(text.codes)
