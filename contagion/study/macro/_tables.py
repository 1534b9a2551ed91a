"""Macro series and NPL panels, as a study names them, through the one reader."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Literal

import pandas as pd

from contagion._messages import InputError, collected, listed, setting, suggest, warn
from contagion.network import name_key
from contagion.network._frames import as_text
from contagion.returns import Reading, Source, choose_period, series_from, table_from
from contagion.returns._series import with_names
from contagion.returns.cells._headers import headed
from contagion.study._section import File, Texts


class RatesFile(File):
    """A table that holds rates: its path, or a section with `path` and reading options."""

    percent: Texts = []
    """The columns that are in percent. They are divided by 100, since rates are fractions."""
    #: On the command line one list serves every table, so a table need not have them all.
    _shared_percent: list[str] = []


class SeriesFile(RatesFile):
    """A table of time series: its path, or a section with `path` and reading options."""

    average_to: Literal["quarter", "year"] | None = None
    """Average shorter periods, such as months, to quarters or to years."""


@contextmanager
def about(subject: str) -> Iterator[None]:
    """Say which section an error or a warning is about."""
    try:
        with collected() as warnings:
            yield
    except InputError as error:
        raise InputError(f"{subject}: {error}") from error
    for message in warnings:
        warn(f"{subject}: {message}")


def stacked(key: str, tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """One table, with each part's name in a first column."""
    table = pd.concat(tables.values(), ignore_index=True)
    table.insert(0, key, pd.Index(list(tables)).repeat(list(map(len, tables.values()))))
    return table


def by_scenario(table: pd.DataFrame, column: str) -> pd.DataFrame:
    """A row for each period, and a column for each scenario in its own order."""
    wide = table.pivot(index="period", columns="scenario", values=column)
    return wide[table["scenario"].unique()].rename_axis(columns=None)


def read_paths(file: SeriesFile, reading: Reading, names: Sequence[str] = ()) -> pd.DataFrame:
    """Time series as fractions. Headers that match `names` take their spelling."""
    return _as_fractions(series_from(file.source, reading, names, file.average_to), file, reading)


def read_panel(
    file: RatesFile, reading: Reading, *, target: str, split: str | None, others: Sequence[str]
) -> pd.DataFrame:
    """A table of `bank`, `period` and the target, with `others` where it has them."""
    names = ["bank", *([split] if split else [])]
    fields = [*names, target, "period"]
    frame = table_from(file.source, "panel", reading, names=names, numbers=[target])
    if "period" not in frame:
        raise InputError(
            f"{file.path} has no 'period' column among {listed(map(repr, frame), 10)}. Point to "
            f"it with {setting('column', {'period': 'HEADER'})}."
        )
    frame = with_names(frame, file.path, {}, reading, others, [*fields, *file.column])
    if "loans" in frame:
        column_of(frame, "loans", file.path)
    for name in frame.columns.intersection([*names, "portfolio"]):
        if frame[name].hasnans:
            raise InputError(f"{file.path}: {name} is empty in some rows. Fill it in.")
        texts = frame[name].map(as_text)
        frame[name] = texts.groupby(texts.map(name_key)).transform("first")
    return _as_fractions(frame, file, reading)


def column_of(frame: pd.DataFrame, name: str, where: str) -> str:
    """The column of numbers with this name, whatever its case, spacing and unit."""
    numeric = list(frame.select_dtypes("number"))
    found = [numeric[place] for place in headed(name, numeric)]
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
    return with_names(frame, file.path, file.column, reading, names, fields)


def _as_fractions(frame: pd.DataFrame, file: RatesFile, reading: Reading) -> pd.DataFrame:
    shared = [name for name in file._shared_percent if headed(name, list(frame))]
    reading.used.update(("percent", name) for name in shared)
    columns = {column_of(frame, name, file.path): None for name in [*file.percent, *shared]}
    if columns:
        reading.note("percent", f"{file.path}: divided {listed(columns, 20)} by 100.")
    return frame.assign(**{column: frame[column] / 100 for column in columns})
