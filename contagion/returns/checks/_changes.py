"""Changes between periods that look like slips."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from itertools import pairwise

import numpy as np
import pandas as pd

from contagion._messages import Finding, counted, listed
from contagion.returns.checks._sizes import UNIT_JUMP
from macro._framing import among

#: The node that a name is part of in a period.
Successor = Callable[[str, pd.Period | None], str]
#: A link is large from this share of all claims or, in a large system, at 500 times the mean.
_LARGE = 0.01


def check_changes(
    claims: Mapping[pd.Period | None, pd.DataFrame],
    banks: pd.DataFrame | None,
    successor: Successor,
) -> Iterator[Finding]:
    """Banks that come and go, and jumps that look like a change of unit."""
    if len(claims) > 1:
        names = next(iter(claims.values()))["lender"].cat.categories
        sums = np.zeros((2, len(claims), len(names)))
        for at, rows in enumerate(claims.values()):
            amounts = rows["amount"].to_numpy()
            for side, end in zip(sums, ("lender", "borrower"), strict=True):
                side[at] = np.bincount(rows[end].array.codes, amounts, len(names))
        lent, borrowed = (pd.DataFrame(side, list(claims), names) for side in sums)
        yield from _jumps(lent, "Claims")
        active = (lent != 0) | (borrowed != 0)
        if banks is not None:
            active = active.loc[:, active.columns.isin(banks["bank"])]
        yield from _comings_and_goings(active, "exposures", successor)
    if banks is not None and "period" in banks:
        table = banks.set_index(["period", "bank"])
        present = pd.Series(True, table.index).unstack(fill_value=False)
        yield from _comings_and_goings(present, "banks table", successor)
        for column in among(table, ["capital", "total_assets"]):
            yield from _jumps(table[column].unstack(), column.capitalize().replace("_", " "))


def _jumps(amounts: pd.DataFrame, what: str) -> Iterator[Finding]:
    sizes = np.abs(np.diff(np.log(amounts.where(amounts > 0).to_numpy(float)), axis=0))
    for (before, after), size in zip(pairwise(amounts.index), sizes, strict=True):
        if (jumped := size > np.log(UNIT_JUMP)).any():
            fold = np.exp(np.median(size[jumped]))
            who = "nearly all banks" if jumped.sum() > max(5, 0.8 * (size >= 0).sum()) else None
            yield Finding(
                "warning",
                "units",
                f"{what} changed about {fold:,.0f}-fold from {before} to {after} for "
                f"{who or listed(amounts.columns[jumped])}. Has the unit changed, as from "
                "millions to thousands?",
            )


def _comings_and_goings(
    present: pd.DataFrame, table: str, successor: Successor
) -> Iterator[Finding]:
    names = present.columns.to_numpy()
    for after, (was, now) in zip(present.index[1:], pairwise(present.to_numpy(bool)), strict=True):
        for verb, which in (("Appeared in", now & ~was), ("Vanished from", was & ~now)):
            # A merger that the user has dated is no news.
            if who := [name for name in names[which] if successor(name, after) == name]:
                message = f"{verb} the {table} in {after}: {listed(who)}."
                yield Finding(
                    "query", "banks appear or vanish", message, str(after), about=verb + table
                )


def check_links(
    claims: Mapping[pd.Period | None, pd.DataFrame],
    missing: Mapping[pd.Period | None, set[str]],
    successor: Successor,
) -> Iterator[Finding]:
    """Large links that vanish or jump. The `missing` banks have had their warning.

    Loans do end, so this is a query, unless the change looks like another unit or another series.
    """
    if len(claims) < 2:
        return
    names = next(iter(claims.values()))["lender"].cat.categories

    def pairs(rows: pd.DataFrame) -> np.ndarray:
        lenders, borrowers = (rows[end].array.codes for end in ("lender", "borrower"))
        keys: np.ndarray = lenders.astype(np.int64) * len(names) + borrowers
        return keys

    totals = np.array([rows["amount"].to_numpy().sum() for rows in claims.values()])
    floors = totals * np.minimum(
        _LARGE, 500 / np.maximum([len(rows) for rows in claims.values()], 1)
    )
    large = [
        pairs(rows[big])
        for rows, floor in zip(claims.values(), floors, strict=True)
        if (big := rows["amount"].to_numpy() > floor / 4).any()
    ]
    if not large:
        return
    links = pd.Index(np.unique(np.concatenate(large)))
    amounts = np.array(
        [
            np.bincount(links.get_indexer(pairs(rows)) + 1, rows["amount"], len(links) + 1)[1:]
            for rows in claims.values()
        ]
    ).clip(min=0)
    lenders, borrowers = (names[part] for part in np.divmod(links.to_numpy(), len(names)))
    periods = list(claims)
    for now, (before, after) in enumerate(pairwise(periods), 1):
        if not totals[now] / UNIT_JUMP < totals[now - 1] < totals[now] * UNIT_JUMP:
            continue
        was, is_ = amounts[now - 1], amounts[now]
        low, high = np.minimum(was, is_), np.maximum(was, is_)
        away = lenders.isin([*missing.get(before, ()), *missing.get(after, ())])
        changed = (high > 10 * low) & (was > 0) & (lenders != borrowers) & ~away
        changed &= high > np.where(was > is_, floors[now - 1], floors[now])
        found = [
            link
            for link in np.argsort(low - high, kind="stable")
            if changed[link]
            and all(successor(n[link], after) == n[link] for n in (lenders, borrowers))
        ]
        earlier = amounts[now - 2] if now > 1 else np.zeros(len(links))
        steady = (earlier < 2 * was) & (was < 2 * earlier)
        broken = (low > 0) & (high > low * np.where(steady, UNIT_JUMP / 2.5, UNIT_JUMP))
        for level, cure in (
            ("warning", "Is it in another unit, or from another series?"),
            ("query", ""),
        ):
            if own := [link for link in found if broken[link] == (level == "warning")]:
                shown = (
                    f"{lenders[k]} on {borrowers[k]} from {was[k]:,.7g} to {is_[k]:,.7g}"
                    for k in own
                )
                what = (
                    "changed more than a hundredfold"
                    if cure
                    else "vanished or changed more than tenfold"
                )
                message = (
                    f"From {before} to {after}, {counted(len(own), 'large claim')} {what}: "
                    f"{listed(shown, 3)}. {cure}"
                )
                stake = float((high - low)[own].sum())
                yield Finding(level, "links", message.strip(), str(after), amount=stake)  # type: ignore[arg-type]
