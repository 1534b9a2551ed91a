"""Names whose amounts are the sums of others': totals, in whatever language they are labelled.

Small round numbers often add up by luck, so each match is weighed by how likely that is. A name is
set aside only if it matches nearly wherever it stands, more than once, and luck is most unlikely.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from contagion._messages import counted, listed, setting
from contagion._types import Flags, Floats, Ints
from contagion.network import MONEY, TAGS
from contagion.returns._source import Reading
from contagion.returns.layouts._claims import Claims
from macro._framing import among

_SURE, _LIKELY = 0.01, 0.05
_MOST_NAMES = 30


class Sum(NamedTuple):
    name: int
    sure: bool


class Match(NamedTuple):
    """How a name fares as a sum: the chance of luck, its distinct amounts, and where parts lie."""

    name: int
    luck: float
    hits: int
    above: bool
    below: bool


def set_aside_sums(claims: Claims, known: Callable[[str], bool] | None, reading: Reading) -> None:
    """Counterparties, lenders or layers that sum the others. `known` names never do."""
    if known is None and "layer" not in claims.rows and _all_lend_and_borrow(claims.rows):
        return
    for role in ("counterparty", "lender", "layer"):
        rows = claims.rows
        if (role == "layer" and "layer" not in rows) or (
            role == "lender" and np.any(rows.get("_owed"))
        ):
            continue
        ends = [rows[end].array.codes for end in ("lender", "borrower")]
        if "_owed" in rows:
            ends = [np.where(rows["_owed"], *pair) for pair in (ends[::-1], ends)]
        own, *others = {"counterparty": ends[::-1], "lender": ends}.get(role) or [
            rows["layer"].array.codes,
            *ends,
        ]
        labels = rows["layer" if role == "layer" else "lender"].cat.categories
        amounts = rows["amount"].to_numpy()
        if role != "layer" and known is not None:
            doubtful = np.array([not known(name) for name in labels.tolist()], bool)
        else:
            # With no banks table: a name that is on one side only, or has half of all the money.
            sums = np.bincount(own, amounts, len(labels))
            doubtful = sums > 0.45 * sums.sum()
            doubtful |= role != "layer" and np.bincount(others[0], minlength=len(labels)) == 0
        if not doubtful[own].any():
            continue
        found = _best(own, amounts, doubtful, list(_groupings(rows, others, role)))
        for sure in (True, False):
            if places := [one.name for one in found if one.sure == sure]:
                which = np.isin(own, places)
                total, first = float(amounts[which].sum()), rows[which].iloc[0]
                names = listed(map(repr, labels[places]))
                header = "borrower" if role == "counterparty" else role
                done = "was set aside as a total" if sure else "may be a total, but was counted"
                keep = " If it is real, put it in the banks or counterparties table."
                reading.warning(
                    "sums",
                    f"{first['_file']}, row {first['_row']}: the {role} {names} equals the sum of "
                    f"other rows, so {done} ({total:,.10g} in {counted(which.sum(), 'amount')}). "
                    "To say that it is one, use "
                    f"{setting('where', {header + '!=': str(labels[places[0]])})}, or skip in a "
                    f"form.{keep * (role != 'layer')}",
                    amount=total,
                )
        claims.set_aside(
            np.isin(own, [one.name for one in found if one.sure]), "a total of other rows"
        )


def _all_lend_and_borrow(rows: pd.DataFrame) -> bool:
    """A quick first look at a long table, through a sample that clears every name."""
    some = rows.iloc[:: len(rows) // 50_000 | 1] if len(rows) > 200_000 else rows[:0]
    count = len(rows["lender"].cat.categories)
    sums = [
        np.bincount(some[end].array.codes, some["amount"], count) for end in ("lender", "borrower")
    ]
    return all(0 < one.min() <= one.max() < 0.2 * one.sum() for one in sums)


def without_aggregates(banks: pd.DataFrame, linked: pd.Index, reading: Reading) -> pd.DataFrame:
    """The banks table without rows, such as the system's, that sum others and have no link."""
    codes, labels = pd.factorize(banks["bank"])
    doubtful = linked.get_indexer(labels) < 0
    if not doubtful.any() or (money := banks[among(banks, MONEY)]).empty:
        return banks
    when = pd.factorize(banks["period"])[0] if "period" in banks else np.zeros(len(banks), int)
    groups = (when[:, None] * money.shape[1] + np.arange(money.shape[1])).ravel()
    amounts = np.nan_to_num(money.to_numpy(float)).ravel()
    found = _best(codes.repeat(money.shape[1]), amounts, doubtful, [groups])
    for name, sure in found:
        done = "so was left out" if sure else "but was read as a bank"
        reading.warning(
            "sums",
            f"In the banks table, {labels[name]!r} has no links and equals the sum of other rows, "
            f"{done}. If it is a total, delete it or say "
            f"{setting('where', {'bank!=': str(labels[name])})}.",
            amount=float(money.iloc[:, 0][codes == name].max()),
        )
    return banks[~np.isin(codes, [one.name for one in found if one.sure])]


def _groupings(rows: pd.DataFrame, others: list[Ints], role: str) -> Iterator[Ints]:
    """The ways to tell which rows a total could be of."""
    base = [rows[name] for name in ("_file", "period", "_owed") if name in rows]
    tags = [rows[tag] for tag in TAGS if tag in rows and tag != role]
    several = role != "layer" and (tags or len(pd.Categorical(rows["_column"]).categories) > 1)
    for more in (tags, [rows["_column"]])[: 2 if several else 1]:
        groups = np.zeros(len(rows), np.int64)
        for key in (*base, *others, *more):
            cells = getattr(key, "array", key)
            codes = cells.codes if isinstance(cells, pd.Categorical) else pd.factorize(cells)[0]
            # A missing value has the code -1.
            groups = pd.factorize(groups * (int(codes.max()) + 2) + codes)[0]
        yield groups


def _best(names: Ints, amounts: Floats, doubtful: Flags, groupings: list[Ints]) -> list[Sum]:
    """One name at a time, since a grand total shows only once the subtotals are out."""
    found: list[Sum] = []
    counts, ways, doubtful = amounts > 0, np.zeros(2, bool), doubtful.copy()
    tries = max(int(doubtful[np.unique(names)].sum()), 1)
    for _ in range(_MOST_NAMES):
        matches = [
            match
            for groups in groupings
            for match in _trial(names[counts], amounts[counts], groups[counts], doubtful, ways)
            if match.luck * tries < (_LIKELY if match.hits > 1 else _SURE / 2)
        ]
        if not matches:
            break
        best = min(matches, key=lambda match: match.luck)
        found.append(Sum(best.name, best.hits > 1 and best.luck * tries < _SURE))
        ways |= (best.above, best.below)
        counts, doubtful[best.name] = counts & (names != best.name), False
    return found


def _trial(
    names: Ints, amounts: Floats, groups: Ints, doubtful: Flags, ways: Flags
) -> Iterator[Match]:
    """Each doubtful name that is nearly always a sum.

    A copy of the one row above or below counts only if other totals stand that way too.
    """
    among = np.flatnonzero(np.isin(groups, groups[doubtful[names]]))
    order = among[np.argsort(groups[among], kind="stable")]
    names, amounts, groups = names[order], amounts[order], groups[order]
    starts = np.flatnonzero(np.diff(groups, prepend=-1))
    sizes = np.diff(starts, append=len(groups))
    at = np.flatnonzero(doubtful[names] & (sizes.repeat(sizes) > 1))
    if not len(at):
        return
    first, size = starts.repeat(sizes)[at], sizes.repeat(sizes)[at]
    step = np.minimum.reduceat(_steps(amounts), starts).repeat(sizes)[at]
    own, running = amounts[at], np.append(0, np.cumsum(amounts, dtype=np.longdouble))
    # Rounded parts need not add up to the last digit of their rounded total.
    slack = np.where(own > 1000 * step, 1.001 * step, 0) + 1e-9 * own
    width = np.maximum(step, 2 * slack)
    rest = running[first + size] - running[first] - own
    parts = np.where(np.abs(rest - own) <= slack, size - 1, 0)
    luck = np.where(parts > 0, width / own / np.where(parts > 2, parts**2, 1), 1.0)
    runs = []
    for way, target in zip(ways, (running[at] - own, running[at + 1] + own), strict=True):
        end = np.minimum(np.searchsorted(running, target - slack), len(running) - 1)
        met = (np.abs(running[end] - target) <= slack) & (end >= first) & (end <= first + size)
        run = np.where(met, np.where(end <= at, at - end, end - at - 1), 0)
        run = np.where((run == 1) & ~way & (parts != 1), -1, run)
        luck = np.where(run > 0, np.minimum(luck, (1 if way else 2) * width * run / own), luck)
        runs.append(run)
    longest = np.maximum(parts, np.maximum(*runs))
    above, below = runs[0] > 0, runs[1] > 0
    several = (longest > 1) | (above & ways[0]) | (below & ways[1])
    names, luck = names[at], np.minimum(luck, 1).astype(float)
    count = np.bincount(names)
    misses = count - np.bincount(names, (longest > 0) | (np.minimum(*runs) < 0))
    telling = np.flatnonzero(several & (misses <= count / 4)[names])
    telling = telling[np.lexsort((luck[telling], names[telling]))]
    for rows in np.split(telling, np.flatnonzero(np.diff(names[telling], prepend=-1)))[1:]:
        name = int(names[rows[0]])
        # The same digits, carried from period to period or scaled by ten, are no new evidence.
        digits = np.round(own[rows] / 10 ** np.floor(np.log10(own[rows])), 9)
        chance = luck[rows[np.sort(np.unique(digits, return_index=True)[1])]].prod()
        yield Match(
            name,
            float(chance * float(count[name]) ** min(misses[name], 20)),
            len(np.unique(own[rows])),
            bool(above[rows].mean() > 0.5),
            bool(below[rows].mean() > 0.5),
        )


def _steps(amounts: Floats) -> Floats:
    """The power of ten to which each amount seems to be rounded."""
    steps = 1e-9 * amounts
    for power in range(-6, 13):
        scaled = amounts / 10.0**power
        whole = (np.abs(scaled - scaled.round()) < 1e-12 * scaled) & (scaled < 1e10)
        steps = np.where(whole, 10.0**power, steps)
    return steps
