"""The banks and counterparties tables, and each period's view of the banks."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import pandas as pd

from contagion._messages import InputError, counted, listed, setting
from contagion.network import ALIASES, MONEY, Alias, header_key, join_attributes, name_key
from contagion.returns._names import Names
from contagion.returns._source import Reading, SourceLike
from contagion.returns.layouts._table import Table
from contagion.returns.layouts._typed import ORIGIN, origin, read_typed, refuse_repeats
from macro._framing import among

_BANKS = Table(
    "banks",
    names=["bank"],
    money=MONEY,
    text=["name", "group", "ownership"],
    flags=["sib"],
    holdings=MONEY[2:6],
    never_nothing=(*MONEY[:2], *MONEY[6:]),
)
_GROUPINGS = ["group", "ownership", "region", "sector"]
_COUNTERPARTIES = Table("counterparties", names=["counterparty"], text=["name", "region", "group"])


def read_banks(
    source: SourceLike, names: Names, reading: Reading, *, nothing_assumed: bool = False
) -> pd.DataFrame:
    """With `nothing_assumed`, n/a is unknown even where it usually means that none is held."""
    banks = _read_nodes(
        source, replace(_BANKS, holdings=()) if nothing_assumed else _BANKS, names, reading
    )
    if "sib" in banks:
        banks["sib"] = banks["sib"].eq(True)
    return _with_aliases(banks, names.others(None, dated=False))


def names_borne(banks: pd.DataFrame) -> list[tuple[str, str]]:
    """Each bank with each full or short name that it has in any row."""
    pairs = {
        (bank, name)
        for column in among(banks, ("name", "short_name"))
        for bank, name in zip(banks["bank"].tolist(), banks[column].tolist(), strict=True)
        if isinstance(name, str)
    }
    return sorted(pairs)


def _with_aliases(banks: pd.DataFrame, others: dict[str, dict[str, Alias]]) -> pd.DataFrame:
    if not others:
        return banks
    pairs = {bank: tuple(aliases.items()) for bank, aliases in others.items()}
    return banks.assign(**{ALIASES: [pairs.get(bank) for bank in banks["bank"]]})


def read_counterparties(source: SourceLike, names: Names, reading: Reading) -> pd.DataFrame:
    table = _read_nodes(source, _COUNTERPARTIES, names, reading)
    if "period" in table:
        table = table.sort_values("period").drop_duplicates("counterparty", keep="last")
    return table.drop(columns="period", errors="ignore").set_index("counterparty")


def _read_nodes(source: SourceLike, kind: Table, names: Names, reading: Reading) -> pd.DataFrame:
    (key,) = kind.names
    table = read_typed(source, kind, reading)
    refuse_repeats(table, ["period", key])
    for column in among(table, _BANKS.holdings[:2]):
        if (negative := table[column] < 0).any():
            raise InputError(f"{origin(table[negative])}: {column} is negative. Correct it.")
    names.read_aliases_by_name(table, key)
    written = table[key]
    table[key] = written.map(names.settle(written.unique(), kind.title))
    for name in ("sector", "short_name"):
        alike = [header for header in table if header_key(header) == header_key(name)]
        if name not in table and len(alike) == 1:
            table[name] = table[alike[0]]
    for column in [name for name in among(table, _GROUPINGS) if table[name].dtype == "str"]:
        spellings = Names(None, reading).settle(table[column].dropna().unique(), f"{column} column")
        table[column] = table[column].map(spellings).astype("str")
    table = table.drop(columns=ORIGIN)
    names.accept_full_names(table, key)
    identity = [column for column in ("period", key) if column in table]
    merged = table.duplicated(identity, keep=False)
    if not merged.any():
        return table
    reading.note(
        "aliases", f"Added up the figures of those joined as {listed(table[key][merged].unique())}."
    )
    return _joined(table, identity, written.map(name_key) == table[key].map(name_key))


def _joined(table: pd.DataFrame, identity: list[str], survives: pd.Series) -> pd.DataFrame:
    """One row for each identity. The bank that survives keeps its name and other attributes."""
    merged = table.duplicated(identity, keep=False)
    if not merged.any():
        return table
    into = table[merged].groupby(identity).ngroup()
    joined = join_attributes(table[merged], into)
    own = table[merged & survives].select_dtypes("str").set_axis(into[survives[merged]])
    joined.loc[own.index, own.columns] = own
    return pd.concat([table[~merged], joined], ignore_index=True)


def _after_mergers(
    banks: pd.DataFrame, period: pd.Period | None, names: Names, reading: Reading
) -> pd.DataFrame:
    """A row for each bank, indexed by it, with the dated mergers that hold in the period."""
    if not names.dated:
        return banks.set_index("bank")
    now = banks["bank"].map({bank: names.at(bank, period) for bank in banks["bank"]})
    if "period" in banks:
        # A balance sheet drawn up after the merger holds the absorbed bank already.
        sheets = banks[now.duplicated(keep=False)].set_index("bank")["period"]
        included = [
            bank
            for bank, last in sheets.items()
            if any(
                date > last and other == names.at(str(bank), date) for other, date in sheets.items()
            )
        ]
        banks = banks[~banks["bank"].isin(included)]
        now = now[banks.index]
        banks = banks.assign(period=banks["period"].groupby(now).transform("max"))
    for bank, members in banks["bank"][now.duplicated(keep=False)].groupby(now):
        message = f"Added up the figures of {listed(members)}, merged as {bank}."
        reading.note("mergers", message, period, about=bank)
    joined = _joined(banks.assign(bank=now), ["bank"], banks["bank"] == now)
    return _with_aliases(joined, names.others(period, dated=True)).set_index("bank")


def banks_in(
    banks: pd.DataFrame,
    period: pd.Period | None,
    linked: Iterable[str],
    reading: Reading,
    names: Names,
) -> pd.DataFrame:
    """The banks of one period, each with its latest balance sheet at or before that period."""
    if "period" in banks and period is None:
        if banks["period"].nunique() > 1:
            raise InputError(
                "The banks table has several periods, and the exposures none. Say which period "
                f"the exposures are for with {setting('period')}."
            )
        banks = banks.drop(columns="period")
    if period is None or "period" not in banks:
        return _after_mergers(banks, period, names, reading)
    month = period.asfreq("M", "end")
    current = banks[banks["period"].array.asfreq("M", "end") == month]
    if len(current) == banks["bank"].nunique():
        return _after_mergers(current, period, names, reading).drop(columns="period")
    banks = banks.sort_values("period", kind="stable")
    known = banks["period"].dt.asfreq("M", "end") <= month
    past = _after_mergers(banks[known].drop_duplicates("bank", keep="last"), period, names, reading)
    future = banks[~known]
    if names.dated:
        future = future.assign(bank=[names.at(bank, period) for bank in future["bank"]])
    future = future.drop_duplicates("bank").set_index("bank")
    # A bank with no links whose balance sheets have stopped has closed, and must not carry weight.
    newest = past["period"].max()
    closed = (past["period"] != newest) & ~past.index.isin([*linked, *future.index])
    if closed.any():
        reading.warning(
            "closed banks",
            f"Left out {listed(past.index[closed])}: no links in {period}, and no balance sheet "
            f"after {past['period'][closed].max()}.",
            period,
        )
    past = past[~closed]
    stale = past[past["period"].dt.asfreq("M", "end") < month]
    if len(stale):
        who = "all banks" if len(stale) == len(past) else listed(stale.index)
        reading.warning(
            "earlier balance sheets",
            f"For {period}, used the latest balance sheets at or before it: those of "
            f"{listed(sorted(stale['period'].unique()))}, for {who}.",
            period,
        )
    early = future[~future.index.isin(past.index)]
    early = early[
        early.index.isin(linked) | (past.empty & (early["period"] == early["period"].min()))
    ]
    if len(early):
        reading.warning(
            "no balance sheet",
            f"There is no balance sheet at or before {period} for {counted(len(early), 'bank')} "
            f"({listed(early.index)}), so contagion cannot be run for that period.",
            period,
        )
        past = pd.concat([past, early.drop(columns=early.select_dtypes("number").columns)])
    return past.drop(columns="period")
