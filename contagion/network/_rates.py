"""A rate that may be one number, or differ from node to node."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd

from contagion._messages import InputError, listed, require_fraction, suggest, warn
from contagion._types import Floats
from contagion.network._frames import as_text, name_key
from contagion.network._graph import Network
from contagion.network._inner import Inner

#: A fraction for all; a mapping from name to fraction, with "*" for the rest (otherwise 0); or
#: the name of a column of the nodes' table.
Rate: TypeAlias = "float | str | Mapping[str, float] | pd.Series"


def check_rate(name: str, rate: Rate) -> None:
    if isinstance(rate, Mapping | pd.Series):
        for key, value in rate.items():
            require_fraction(f"{name} for {key}", value)
    elif not isinstance(rate, str):
        require_fraction(name, rate)


def per_node(name: str, rate: Rate, network: Network, *, external: bool = False) -> Floats:
    """The rate of each bank or of each external node, which its region's name may stand for."""
    if not isinstance(rate, str | Mapping | pd.Series):
        banks = network._bank_count
        return np.full(len(network._nodes) - banks if external else banks, float(rate))
    nodes = network.counterparties if external else network.banks
    if isinstance(rate, str):
        if rate not in nodes:
            raise InputError(
                f"{name} is {rate!r}, which is neither a fraction nor a column of the "
                f"{nodes.index.name} table. {suggest(rate, nodes.select_dtypes('number').columns)}"
            )
        if len(
            joined := nodes.index[nodes[rate].isna()].intersection([*network._formerly.values()])
        ):
            raise InputError(
                f"{name} is read from the column {rate!r}, which {listed(joined)} lacks, being "
                "made of several banks. Give the rate as a number for each bank or group."
            )
        check_rate(f"{name} (column {rate!r})", nodes[rate])
        return np.array(nodes[rate], dtype=float)
    if isinstance(rate, pd.Series) and rate.index.equals(nodes.index):
        return np.array(rate, dtype=float)
    rate = _by_id(name, rate, network, external)
    if network._formerly and not external:
        rate = _after_mergers(name, rate, network)
    given = {name_key(key): float(value) for key, value in rate.items()}
    rates = np.full(len(nodes), given.pop("*", 0.0))
    labels = [nodes["region"]] if external and "region" in nodes else []
    known: dict[str, str] = {}
    for names in (*labels, nodes.index):
        for place, label in enumerate(names.tolist()):
            if not pd.isna(label):
                known[name_key(label)] = label
                rates[place] = given.get(name_key(label), rates[place])
    unknown = [key for key, _ in rate.items() if key != "*" and name_key(key) not in known]
    if unknown:
        message = (
            f"{name} is given for {listed(map(repr, unknown))}, which is no {nodes.index.name} "
            f"of this network. {suggest(unknown[0], known.values())}"
        )
        # A country comes and goes with its links, so one set of rates must serve many periods.
        if not external or len(unknown) == len(given):
            raise InputError(message)
        warn(message)
    return rates


def per_borrower(name: str, rate: Rate, network: Network) -> Floats:
    """The rate of every node. It is NaN for an external node that a column does not cover."""
    if not isinstance(rate, str | Mapping | pd.Series):
        return np.full(len(network._nodes), float(rate))
    if isinstance(rate, pd.Series) and rate.index.equals(network._nodes.index):
        return np.array(rate, dtype=float)
    outside = network._nodes.index[network._bank_count :]
    if isinstance(rate, str):
        cells = network._nodes.get(rate, pd.Series()).reindex(outside)
        theirs = pd.to_numeric(cells, errors="coerce").astype(float)
        return np.append(per_node(name, rate, network), theirs.where(theirs.between(0, 1)))
    places = {name_key(node): place for place, node in enumerate(outside)}
    own, others = {}, np.full(len(outside), float(rate.get("*", 0.0)))
    for key, value in rate.items():
        if (place := places.get(name_key(Inner(network).bank_meant(key)))) is None:
            own[key] = value
        else:
            others[place] = value
    return np.append(per_node(name, own, network), others)


def _by_id(
    name: str, rate: Mapping[str, float] | pd.Series, network: Network, external: bool
) -> dict[str, float]:
    """The rates with each full name or alias replaced by its node's id."""
    regions = network._nodes.get("region", pd.Series()).dropna().unique() if external else []
    kept = {"*", *map(name_key, regions)}
    rates: dict[str, float] = {}
    for key, value in rate.items():
        node = as_text(key) if name_key(key) in kept else Inner(network).bank_meant(key)
        if rates.setdefault(node, value) != value:
            raise InputError(f"{name} is given twice for {node}, once as {key!r}. Give one.")
    return rates


def _after_mergers(
    name: str, rate: Mapping[str, float] | pd.Series, network: Network
) -> dict[str, float]:
    """The rates under today's names. A merged bank has the rate that its members share."""
    given = {name_key(key): float(value) for key, value in rate.items()}
    rates = {
        str(key): value for key, value in rate.items() if name_key(key) not in network._formerly
    }
    for bank in set(network._formerly.values()):
        members = [old for old, new in network._formerly.items() if new == bank]
        if name_key(bank) in given.keys() - members or not given.keys() & members:
            continue
        theirs = {given.get(member, given.get("*", 0.0)) for member in members}
        if len(theirs) > 1 and given.keys() & members != {name_key(bank)}:
            raise InputError(
                f"{name} differs between the banks that were merged into {bank}. Give them the "
                f"same, or give it for {bank} alone."
            )
        rates[bank] = given.get(name_key(bank), theirs.pop())
    return rates
