"""From clean DataFrames to a node table and rows of claims. Messy tables belong to `returns`."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from contagion._messages import InputError, listed, suggest
from contagion._types import Floats, Ints
from contagion.network._rows import TAGS, TERMS, UNREADABLE, cover_of

#: Balance-sheet columns: always numbers, and added up when banks are joined.
MONEY = (
    "capital",
    "total_assets",
    "central_bank_placements",
    "liquid_securities",
    "interbank_assets",
    "interbank_liabilities",
    "rwa",
    "tier1",
    "total_capital",
)
_FLAGS = ("sib", "related", "short_term")
_TEXT = ("name", "group", "ownership", "region", "layer", "currency")
_KNOWN = ("lender", "borrower", "amount", "period", "bank", "counterparty", *MONEY, *_FLAGS, *_TEXT)
_WHOLE_NUMBER = re.compile(r"([0-9]+)[.,]0{1,2}")
_FLOATS = (float, np.floating)
_MESSY = "cg.read_returns takes DataFrames too, and reads them as people type them"
#: A column in which the reader hands over each bank's aliases. No network's nodes keep it.
ALIASES = "_aliases"


class Alias(NamedTuple):
    """The bank that another name stands for, and the first month of their merger, if dated."""

    bank: str
    since: pd.Period | None = None


def header_key(header: object) -> str:
    """A header without its case, spacing and punctuation."""
    return _header_key(str(header))


@lru_cache(maxsize=1 << 12)
def _header_key(text: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text).casefold())


def as_text(name: object) -> str:
    """A name as text. Ids that pandas or a spreadsheet made into floats lose their '.0'."""
    if isinstance(name, _FLOATS) and float(name).is_integer():
        return str(int(name))
    return str(name)


def as_name(value: object) -> str | None:
    return None if pd.isna(value) or value == "" else as_text(value)


def as_names(names: Iterable[object]) -> list[str]:
    if isinstance(names, pd.Index | pd.Series):
        names = names.tolist()
    return [names] if isinstance(names, str) else [as_text(name) for name in names]


def name_key(name: object) -> str:
    """What two spellings of one name share: no case, no stray spaces, and 1 for 1.00."""
    return _name_key(name if type(name) is str else as_text(name))


@lru_cache(maxsize=1 << 16)
def _name_key(text: str) -> str:
    key = " ".join(
        (text if text.isascii() else unicodedata.normalize("NFKC", text)).casefold().split()
    )
    whole = _WHOLE_NUMBER.fullmatch(key)
    return whole[1] if whole else key


def by_key(names: list[Any], *, sort: bool = False) -> tuple[Ints, list[Any]]:
    """Each name's place among those with distinct `name_key`s, and their first spellings."""
    codes = pd.factorize(np.array([name_key(name) for name in names], object), sort=sort)[0]
    return codes.astype(np.int64), [names[at] for at in np.unique(codes, return_index=True)[1]]


def ids_by_name(ids: Iterable[str], names: pd.Series) -> dict[str, list[str]]:
    """For each full name's `name_key`, the nodes that bear it."""
    named: dict[str, list[str]] = {}
    for node, name in dict.fromkeys(zip(list(ids), names.tolist(), strict=True)):
        if isinstance(name, str) and node not in named.setdefault(name_key(name), []):
            named[name_key(name)].append(node)
    return named


def ambiguous(name: object, nodes: Iterable[str]) -> str:
    return f"{as_text(name)!r} is the name of {listed(nodes)} alike. Give the id of the one meant."


def find(names: Iterable[object], known: pd.Index, noun: str) -> Ints:
    """The positions of names, however they are spelt, or an error that offers the nearest."""
    wanted = as_names(names)
    positions = np.array(known.get_indexer(pd.Index(wanted, dtype="str")), dtype=np.int64)
    if (positions < 0).any():
        keys = {name_key(name): place for place, name in enumerate(known)}
        for place in np.flatnonzero(positions < 0):
            positions[place] = keys.get(name_key(wanted[place]), -1)
    if (positions < 0).any():
        unknown = list(dict.fromkeys(wanted[place] for place in np.flatnonzero(positions < 0)))
        raise InputError(
            f"There is no {noun} named {listed(map(repr, unknown))}. {suggest(unknown[0], known)}"
        )
    return positions


def as_period(period: str | pd.Period | None, exposures: pd.DataFrame) -> pd.Period | None:
    """The period that was given or, failing that, the one in the exposures."""
    if period is None:
        column = next((c for c in exposures.columns if header_key(c) == "period"), None)
        if column is None or exposures.empty:
            return None
        period = exposures[column].iloc[0]
    try:
        return period if isinstance(period, pd.Period) else pd.Period(as_text(period))
    except ValueError as error:
        raise InputError(f"{period!r} is not a period. Write it as 2017Q4; {_MESSY}.") from error


def natural_order(names: Iterable[str]) -> list[str]:
    """Sorted as people sort: B2 before B10."""
    return sorted(names, key=_natural_key)


@lru_cache(maxsize=1 << 16)
def _natural_key(name: str) -> tuple[str, str]:
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(30), name.casefold()), name


def node_table(
    linked: Iterable[str], banks: pd.DataFrame | None, counterparties: pd.DataFrame | None
) -> pd.DataFrame:
    """Banks, then external nodes, each in natural order. Both tables are indexed by name."""
    if banks is None:
        outside = [] if counterparties is None else counterparties.index.tolist()
        banks = pd.DataFrame(index=pd.Index(list(set(linked).difference(outside)), dtype="str"))
    names = banks.index.tolist()
    inside = natural_order(names)
    external = natural_order(set(linked).difference(inside))
    index = pd.Index(inside + external, dtype="str", name="node")
    if counterparties is None or not external:
        nodes = banks.set_axis(index) if inside + external == names else banks.reindex(index)
    else:
        own = banks if inside == names else banks.reindex(inside)
        nodes = pd.concat([own, counterparties.reindex(index[len(inside) :])], ignore_index=True)
        nodes.index = index
    if "is_bank" in nodes:
        del nodes["is_bank"]
    nodes.insert(0, "is_bank", np.arange(len(nodes)) < len(inside))
    return nodes


def from_frames(
    exposures: pd.DataFrame,
    banks: pd.DataFrame | None,
    counterparties: pd.DataFrame | None,
    one_unit: bool,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    rows = _typed(exposures, "exposures", ["lender", "borrower"], ["amount"])
    if "currency" in rows and rows["currency"].nunique() > 1 and not one_unit:
        raise InputError(
            f"exposures are in several currencies ({listed(rows['currency'].unique())}). Pass "
            "one_unit=True if the amounts are already in one unit, or convert them first."
        )
    inside = None if banks is None else by_name(banks, "banks", "bank")
    outside = (
        None
        if counterparties is None
        else by_name(counterparties, "counterparties", "counterparty")
    )
    named = {*rows["lender"].unique().tolist(), *rows["borrower"].unique().tolist()}
    nodes = node_table(named, inside, outside)
    if nodes.empty:
        raise InputError("There are no exposures and no banks, so there is no network.")
    kept = ["lender", "borrower", "amount", *(tag for tag in TAGS if tag in rows)]
    rows = rows[kept].assign(**_terms(rows))
    positions = {end: nodes.index.get_indexer(rows[end]) for end in ("lender", "borrower")}
    return nodes, rows.assign(**positions)


def _terms(rows: pd.DataFrame) -> dict[str, Floats]:
    """A column without any number, such as the kind of collateral, is not one of ours."""
    terms = {}
    for header in rows:
        key = header_key(header)
        if key in ("collateral", "recovery") and (cells := rows[header]).dtype != bool:
            numbers = pd.to_numeric(cells, errors="coerce").astype(float)
            if numbers.notna().any():
                unread = numbers.isna() & cells.notna() & cells.ne("")
                terms[key] = numbers.mask(unread | np.isinf(numbers), UNREADABLE).to_numpy()
    if "collateral" in terms:
        terms["cover"] = cover_of(terms["collateral"], rows["amount"].to_numpy())
    return {term: terms[term] for term in TERMS if term in terms}


def by_name(frame: pd.DataFrame, table: str, key: str) -> pd.DataFrame:
    if key not in map(header_key, frame.columns) and not (
        isinstance(frame.index, pd.RangeIndex) and frame.index.name is None
    ):
        frame = frame.rename_axis(key).reset_index()
    # A copy, since the caller may go on to write into the arrays behind the table.
    frame = _typed(frame.copy(), table, [key], [])
    frame = (frame.drop(columns="period") if "period" in frame else frame).set_index(key)
    if frame.index.has_duplicates:
        twice = frame.index[frame.index.duplicated()].unique()
        raise InputError(f"{table} lists {listed(twice)} more than once. Keep one row for each.")
    return frame


def _typed(frame: pd.DataFrame, table: str, names: list[str], amounts: list[str]) -> pd.DataFrame:
    known = {header_key(column): column for column in _KNOWN}
    frame = frame.set_axis([known.get(header_key(one), str(one)) for one in frame], axis=1)
    if frame.columns.has_duplicates:
        twice = frame.columns[frame.columns.duplicated()]
        raise InputError(f"{table} has more than one column for {listed(twice)}. Keep one.")
    for column in (*names, *amounts):
        if column not in frame:
            raise InputError(
                f"{table} has no column {column!r}, only {listed(frame.columns, 10)}. "
                f"Rename one; {_MESSY}."
            )
        cells = frame[column]
        missing = cells.isna() if cells.dtype.kind in "fiu" else cells.isna() | cells.eq("")
        if missing.any():
            row = frame.index[missing][0]
            cure = " pandas reads the name NA as missing unless given keep_default_na=False."
            raise InputError(
                f"{table}, row {row}: {column} is missing.{cure if column in names else ''}"
            )
    if "period" in frame and frame["period"].nunique() > 1:
        raise InputError(f"{table} holds several periods, and a Network has one; {_MESSY}.")
    # A column that is as it should be is left alone.
    for column, kind in zip(frame.columns.tolist(), frame.dtypes, strict=True):
        if column in names or column in _TEXT:
            if kind != "str" or (column not in names and frame[column].eq("").any()):
                frame[column] = pd.array([as_name(one) for one in frame[column].tolist()], "str")
        elif column in amounts or column in MONEY:
            if kind != "float64" or np.isinf(frame[column].to_numpy()).any():
                frame[column] = _numbers(frame[column], table)
        elif column in _FLAGS and kind != "bool":
            frame[column] = _flags(frame[column], table)
    return frame


def as_amounts(column: pd.Series) -> Floats:
    """With NaN for what is no number. pandas would take a date or a period for a count."""
    if column.dtype.kind in "mM" or isinstance(column.dtype, pd.PeriodDtype):
        return np.full(len(column), np.nan)
    amounts: Floats = pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
    return amounts


def _numbers(column: pd.Series, table: str) -> Floats:
    numbers = as_amounts(column)
    if (unread := ~pd.isna(column.array) & ~np.isfinite(numbers)).any():
        bad = column[unread]
        raise InputError(
            f"{table}, row {bad.index[0]}: {column.name} is {bad.tolist()[0]!r}, not a finite "
            f"number; {_MESSY}."
        )
    return numbers


def _flags(column: pd.Series, table: str) -> pd.Series:
    bad = column[column.notna() & ~column.astype(object).isin([True, False])]
    if len(bad):
        raise InputError(
            f"{table}, row {bad.index[0]}: {column.name} is {bad.tolist()[0]!r}, not True or "
            f"False; {_MESSY}."
        )
    return column.astype(object).eq(True)
