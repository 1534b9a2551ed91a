"""Macro series and NPL panels, as a study names them, through the one reader."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

import pandas as pd

from contagion._messages import InputError, listed, suggest
from contagion.network import header_key, name_key
from contagion.network._frames import as_text
from contagion.returns import Reading, Source, choose_period, series_from, table_from
from contagion.study._schema_macro import RatesFile


def read_paths(file: RatesFile, reading: Reading, names: Sequence[str] = ()) -> pd.DataFrame:
    """Time series as fractions. Headers that match `names` take their spelling."""
    frame = series_from(_source(file, ["period"]), reading)
    return _as_fractions(_named(frame, file, reading, names, ["period"]), file, reading)


def read_panel(
    file: RatesFile, reading: Reading, *, target: str, split: str | None, others: Sequence[str]
) -> pd.DataFrame:
    """A table of `bank`, `period` and the target, with `others` where it has them."""
    names = ["bank", *([split] if split else [])]
    fields = [*names, target, "period"]
    frame = table_from(_source(file, fields), "panel", reading, names=names, numbers=[target])
    if "period" not in frame:
        raise InputError(
            f"{file.path} has no 'period' column among {listed(map(repr, frame), 10)}. Point to "
            "it with --column period=HEADER."
        )
    frame = _named(frame, file, reading, others, fields)
    if "loans" in frame:
        column_of(frame, "loans", file.path)
    for name in frame.columns.intersection([*names, "portfolio"]):
        if frame[name].hasnans:
            raise InputError(f"{file.path}: {name} is empty in some rows. Fill it in.")
        texts = frame[name].map(as_text)
        frame[name] = texts.groupby(texts.map(name_key)).transform("first")
    return _as_fractions(frame, file, reading)


def column_of(frame: pd.DataFrame, name: str, where: str) -> str:
    """The column of numbers with this name, whatever its case and spacing."""
    numeric = list(frame.select_dtypes("number"))
    found = [c for c in numeric if c == name] or [
        c for c in numeric if header_key(c) == header_key(name)
    ]
    if len(found) != 1:
        raise InputError(f"{where} has no one column of numbers {name!r}. {suggest(name, numeric)}")
    return str(found[0])


def period_in(text: str, periods: Iterable[pd.Period], key: str, where: str) -> pd.Period:
    """The one of a table's periods that a setting means, however it is spelt."""
    held = sorted(set(periods))
    try:
        return choose_period(text, held)
    except InputError:
        raise InputError(
            f"{key} is {text!r}, but must be a period of {where}, from {held[0]} to {held[-1]}."
        ) from None


def _source(file: RatesFile, fields: Sequence[str]) -> Source:
    """The reader maps only the columns that it is asked for; `_named` maps the rest."""
    return replace(file.source, columns={n: h for n, h in file.column.items() if n in fields})


def _named(
    frame: pd.DataFrame,
    file: RatesFile,
    reading: Reading,
    names: Sequence[str],
    fields: Sequence[str],
) -> pd.DataFrame:
    headers = {header_key(header): header for header in frame if header not in fields}
    shared = {
        name: header
        for name, header in reading.shared.columns.items()
        if name in names or name not in reading.fields
    }
    wanted = {name: name for name in names if name not in frame} | shared | file.column
    found = {}
    for name, header in wanted.items():
        if name in fields:
            continue
        if header in frame or header_key(header) in headers:
            found[name] = header if header in frame else headers[header_key(header)]
            reading.used.add(("column", name))
        elif name in file.column:
            raise InputError(
                f"{file.path} has no header {header!r} to read as {name}. {suggest(header, frame)}"
            )
    reading.fields.update(name for name in names if name in shared)
    rest = frame.drop(columns=[*found.values(), *(name for name in found if name in frame)])
    return rest.assign(**{name: frame[header] for name, header in found.items()})


def _as_fractions(frame: pd.DataFrame, file: RatesFile, reading: Reading) -> pd.DataFrame:
    keys = set(map(header_key, frame))
    shared = [name for name in file._shared_percent if header_key(name) in keys]
    reading.used.update(("percent", name) for name in shared)
    columns = {column_of(frame, name, file.path): None for name in [*file.percent, *shared]}
    if columns:
        reading.note("percent", f"{file.path}: divided {listed(columns, 20)} by 100.")
    return frame.assign(**{column: frame[column] / 100 for column in columns})
