"""The banks' holdings of assets, over periods in which banks come, go and change their names."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection
from contextlib import suppress
from functools import partial

import pandas as pd

from contagion._messages import InputError, collected, counted, listed
from contagion.network import Inner, Network, name_key
from contagion.network._holdings import WIDER, month_end, of_period
from contagion.returns._source import Reading, SourceLike
from contagion.returns._tables import banks_named, of_banks, one_spelling, require_banks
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
        typed, frame = frame["bank"], frame.assign(bank=_ids(frame, networks, reading))
        if skip_others:
            frame = of_banks(frame, "bank", networks, reading).assign(**{WIDER: True})
            _say_who_differs(frame, networks, reading)
        else:
            # Banks come and go, so other periods' rows are checked when those periods are run.
            held = _held_in(frame, network)
            _refuse_other_periods_banks(held, typed, networks)
            require_banks(held, held["bank"], network)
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


def _ids(holdings: pd.DataFrame, networks: list[Network], reading: Reading) -> pd.Series:
    """Full names as ids. The first network is the study's own, and serves undated rows."""
    if "period" not in holdings or networks[0].period is None:
        return _ids_in(holdings, networks, reading)
    parts = [
        _ids_in(rows, sorted(networks, key=partial(_months_from, date)), reading)
        for date, rows in holdings.groupby("period")
    ]
    return pd.concat(parts).reindex(holdings.index)


def _ids_in(rows: pd.DataFrame, nearest: list[Network], reading: Reading) -> pd.Series:
    """A name that means nothing in the first network may be one that its bank bore in another."""
    own, ids = Inner(nearest[0]), {name: name for name in rows["bank"].unique()}
    strange = []
    for name in ids:
        # A name that two banks share is refused when its period is run.
        with suppress(InputError):
            ids[name] = own.id_of(name)
            if own.now_named(name) not in own.nodes.index:
                strange.append(name)
    spellings = {ids[name]: name_key(name) for name in ids if name not in strange}
    for name in strange:
        bank, period = _first_bearer(name, nearest[1:])
        if own.now_named(bank) in own.bank_names:
            said = f"{origin(rows[rows['bank'] == name])}: {name!r} is {bank}'s name in {period}"
            if spellings.setdefault(bank, name_key(name)) != name_key(name):
                raise InputError(f"{said}, but {bank} has other rows too. Name it one way.")
            reading.note("other names", f"{said}, and was read as {bank}.")
            ids[name] = bank
    return rows["bank"].map(ids)


def _first_bearer(name: str, networks: list[Network]) -> tuple[str, pd.Period | None]:
    """The node with this name in the first network that has one; failing that, the name itself."""
    with suppress(InputError):
        for network in networks:
            if (node := Inner(network).id_of(name)) in Inner(network).nodes.index:
                return node, network.period
    return name, None


def _refuse_other_periods_banks(
    rows: pd.DataFrame, typed: pd.Series, networks: list[Network]
) -> None:
    """Those that the first network lacks and another has. `typed` are the rows' own names."""
    others = rows[~Inner(networks[0]).has_banks(rows["bank"])]
    for one in networks[1:] if len(others) else ():
        if len(away := others[Inner(one).has_banks(others["bank"])]):
            raise InputError(
                f"{origin(away)}, column 'bank': {typed[away.index[0]]!r} is a bank of "
                f"{one.period} that {networks[0].period} lacks. Give each period its own rows or, "
                "in a study, set skip_other_banks = true."
            )


def _months_from(date: pd.Period, network: Network) -> int:
    return int(abs(month_end(network.period).ordinal - month_end(date).ordinal))


def _say_who_differs(holdings: pd.DataFrame, networks: list[Network], reading: Reading) -> None:
    """The holders that the first network lacks, and each period's banks that hold nothing."""
    network, file = networks[0], holdings["_file"].iloc[0]
    banks = _held_in(holdings, network)["bank"].drop_duplicates()
    if away := int((~Inner(network).has_banks(banks)).sum()):
        message = f"{file}: left out {counted(away, 'bank')} that {network.period} lacks."
        reading.note("other banks", message)
    absent = defaultdict(list)
    for one in sorted(networks, key=lambda one: str(one.period)):
        # A period before any holdings is refused when it is run.
        with suppress(InputError):
            held = _held_in(holdings, one)["bank"].drop_duplicates().map(Inner(one).now_named)
            for bank in Inner(one).bank_names.difference(held):
                absent[bank].append(one.period)
    if absent:
        named = (
            f"{bank} ({listed(absent[bank], 2)})" if len(networks) > 1 else bank
            for bank in sorted(absent)
        )
        reading.warning(
            "absent banks", f"{file} has no rows for {listed(named)}, read as holding nothing."
        )
