"""The banks' holdings of assets, over periods in which banks come, go and change their names."""

from __future__ import annotations

from collections.abc import Collection
from contextlib import suppress
from functools import partial

import pandas as pd

from contagion._messages import InputError, collected, counted, listed
from contagion.network import Inner, Network
from contagion.network._holdings import WIDER, month_end, of_period
from contagion.returns._source import Reading, SourceLike
from contagion.returns._tables import banks_named, of_banks, one_spelling
from contagion.returns.checks._sizes import check_amounts
from contagion.returns.layouts._table import Table
from contagion.returns.layouts._typed import ORIGIN, origin, read_typed

_HOLDINGS = Table(
    "holdings", names=["bank", "asset"], money=["amount"], required=["amount"], holdings=["amount"]
)


def holdings_from(
    source: SourceLike,
    aliases: SourceLike | None,
    reading: Reading,
    network: Network | None = None,
    periods: Collection[Network] = (),
    skip_others: bool = False,
) -> pd.DataFrame:
    """Given the network, their names and their unit are checked against it."""
    frame = read_typed(source, _HOLDINGS, reading)
    frame = frame.assign(bank=banks_named(frame, aliases, reading, None))
    if network is not None:
        networks = [network, *(one for one in periods if one is not network)]
        frame = frame.assign(bank=_ids_at_the_time(frame, networks))
        if skip_others:
            frame = of_banks(frame, "bank", networks, reading).assign(**{WIDER: True})
            _compare_banks(frame, networks, reading)
        else:
            # Banks come and go, so other periods' rows are checked when those periods are run.
            banks_named(_held_in(frame, network), None, reading, network)
    if (blank := frame["amount"].isna()).any():
        raise InputError(f"{origin(frame[blank])}: the amount is empty. Type 0 or - for nothing.")
    if network is not None:
        latest = frame[frame["period"] == frame["period"].max()] if "period" in frame else frame
        amounts, file = latest.set_index("bank")["amount"], frame["_file"].iloc[0]
        reading.findings += check_amounts(amounts, network, "holdings", file, least=0.0005)
    return one_spelling(frame.drop(columns=ORIGIN), _HOLDINGS.names, "holdings", reading)


def _held_in(holdings: pd.DataFrame, network: Network) -> pd.DataFrame:
    with collected():
        return of_period(holdings, network.period)


def _ids_at_the_time(holdings: pd.DataFrame, networks: list[Network]) -> pd.Series:
    """A full name means the bank that bore it in the row's period, or else nearest to it."""
    dated = "period" in holdings and networks[0].period is not None
    dates = holdings["period"] if dated else pd.Series(networks[0].period or 0, holdings.index)
    ids = holdings["bank"].copy()
    for date, names in holdings["bank"].groupby(dates):
        nearest = sorted(networks, key=partial(_months_from, date)) if date else networks
        found: dict[str, str] = {}
        for inner in map(Inner, nearest):
            if (left := names[~names.isin(found.keys())].drop_duplicates()).empty:
                break
            found |= {name: inner.id_of(name) for name in left[inner.has_banks(left)]}
        ids[names.index] = [found.get(name, name) for name in names]
    return ids


def _months_from(date: pd.Period, network: Network) -> int:
    return int(abs(month_end(network.period).ordinal - month_end(date).ordinal))


def _compare_banks(holdings: pd.DataFrame, networks: list[Network], reading: Reading) -> None:
    """The first network is the study's own."""
    network, file = networks[0], holdings["_file"].iloc[0]
    banks = _held_in(holdings, network)["bank"].drop_duplicates()
    if away := int((~Inner(network).has_banks(banks)).sum()):
        message = f"{file}: left out {counted(away, 'bank')} that {network.period} lacks."
        reading.note("other banks", message)
    absent: dict[str, Network] = {}
    for one in networks:
        # A period before any holdings is refused when it is run.
        with suppress(InputError):
            held = _held_in(holdings, one)["bank"].drop_duplicates().map(Inner(one).now_named)
            absent = dict.fromkeys(Inner(one).bank_names.difference(held), one) | absent
    if absent:
        named = (
            bank if one is network else f"{bank} in {one.period}" for bank, one in absent.items()
        )
        reading.warning(
            "absent banks",
            f"{file} has no rows for {listed(sorted(named))}, read as holding nothing.",
        )
