"""Claims against Basel's limit on large exposures, for the check, the table and the what-if."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from contagion._messages import InputError, listed, require_fraction
from contagion._types import Flags, Floats, Ints
from contagion.network._frames import by_key, header_key
from contagion.network._graph import Network
from contagion.network._inner import Inner

LARGE_EXPOSURE = 0.25
_STATES = ("country", "sovereign", "government", "centralgovernment", "centralbank")


class Exposures(NamedTuple):
    """An entry for each bank and each counterparty or connected group on which it has claims."""

    lender: Ints
    #: The place of its name in `names`.
    counterparty: Ints
    amount: Floats
    tier1: Floats
    limit: Floats
    names: pd.Index
    #: For each of the network's links, its entry; or -1 if the limit does not apply to it.
    entry: Ints
    #: The banks whose `capital` stands in for a Tier 1 that is not given.
    assumed: pd.Index

    @property
    def share(self) -> Floats:
        """It is infinite for a lender without capital."""
        with np.errstate(divide="ignore", over="ignore"):
            return self.amount / np.maximum(self.tier1, 0)

    @property
    def breach(self) -> Flags:
        # A claim that was cut to the limit is not above it.
        return self.share > self.limit * (1 + 1e-12)


def against_limits(
    network: Network, limit: float, sib_limit: float | None, collateral: float = 0.0
) -> Exposures:
    require_fraction("limit", limit)
    require_fraction("sib_limit", 0 if sib_limit is None else sib_limit)
    require_fraction("collateral", collateral)
    inner = Inner(network)
    links, count = inner.links, inner.bank_count
    parties, names = _parties(inner)
    lenders, borrowers, claims = inner.arrays
    bound = (lenders < count) & ~_is_a_country(inner)[borrowers] & ~inner.related(links)
    bound &= parties[lenders] != parties[borrowers]
    at_risk = claims * inner.unsecured(collateral)
    pairs, within = np.unique(
        (lenders * len(names) + parties[borrowers])[bound], return_inverse=True
    )
    amounts = np.bincount(within, at_risk[bound], len(pairs)).astype(float)
    entry, some = np.full(len(links), -1), amounts > 0
    entry[bound] = np.where(some, some.cumsum() - 1, -1)[within]
    lender, party = np.divmod(pairs[some], len(names))
    limits = np.full(len(lender), float(limit))
    if sib_limit is not None:
        if sib_limit > limit:
            raise InputError(f"sib_limit is {sib_limit}, above the limit of {limit}. Lower it.")
        sib = inner.attribute("sib").eq(True).to_numpy()
        limits[sib[lender] & (np.bincount(parties, sib)[party] > 0)] = sib_limit
    tier1, assumed = _tier1(inner), inner.bank_names[pd.isna(inner.cells("tier1")[:count])]
    return Exposures(lender, party, amounts[some], tier1[lender], limits, names, entry, assumed)


def taken_for_countries(network: Network, limit: float) -> str:
    """A sentence on the nodes that would be above the limit, but for a guess from their codes."""
    inner = Inner(network)
    nodes, count = inner.nodes, inner.bank_count
    guessed = np.flatnonzero(_is_a_country(inner) & pd.isna(inner.cells("sector")))
    if not len(guessed):
        return ""
    most = limit * _tier1(inner)
    links = inner.claims(~inner.related(inner.links))[:count][:, guessed].tocoo()
    over = nodes.index[guessed[np.unique(links.col[links.data > most[links.row]])]]
    return (
        f"Claims on {listed(over)} are above the large-exposure limit, but do not count, since the "
        "codes were taken for countries'. Give each a sector in the counterparties table to say."
    ) * bool(len(over))


def _tier1(inner: Inner) -> Floats:
    given, capital = (inner.cells(name).astype(float) for name in ("tier1", "capital"))
    return np.where(np.isnan(given), capital, given)


def _parties(inner: Inner) -> tuple[Ints, pd.Index]:
    """Each node's group or else itself. A parent that bears its group's name is in the group."""
    ids = inner.nodes.index
    if "group" not in inner.nodes:
        return np.arange(len(ids), dtype=np.int64), ids
    codes, names = by_key(np.where(pd.isna(groups := inner.cells("group")), ids, groups).tolist())
    return codes, pd.Index(names, name="group")


def _is_a_country(inner: Inner) -> Flags:
    """A country's node holds many borrowers, and a state is exempt. `sector` has the last word."""
    country = np.zeros(len(inner.nodes), bool)
    sectors, alone = inner.cells("sector"), pd.isna(inner.cells("group"))
    for place, node in enumerate(inner.nodes.index[inner.bank_count :].tolist(), inner.bank_count):
        if pd.isna(sectors[place]):
            country[place] = alone[place] and re.fullmatch("[A-Z]{2}", node) is not None
        else:
            country[place] = header_key(sectors[place]) in _STATES
    return country
