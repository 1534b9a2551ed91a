"""The heaviest chains of claims behind one bank's loss.

A chain only gets lighter as it is traced back, so always extending the heaviest unfinished one
finds the heaviest finished ones first, without listing the rest.
"""

from __future__ import annotations

import heapq
from functools import cache
from itertools import count

import numpy as np
import pandas as pd

from contagion._messages import ConvergenceWarning, warn
from contagion.counterfactuals._stress import StressResult

_MOST_STEPS = 200_000
#: round, borrower (-1 where the loss began), loss, source
Arrival = tuple[int, int, float, str]


def heaviest_chains(result: StressResult, flows: pd.DataFrame, bank: int, top: int) -> pd.DataFrame:
    first, names = result._first, result.banks.index
    failed = first.effects.get("failed", np.zeros(len(names))) > 0
    into, out_of = flows.groupby("lender").indices, flows.groupby("borrower").indices
    columns = [flows[name].to_numpy() for name in ("round", "borrower", "loss", "source")]

    @cache
    def arrivals(lender: int) -> list[Arrival]:
        own = [(1, -1, part[lender], kind) for kind, part in first.parts.items()]
        later = zip(*(column[into.get(lender, [])].tolist() for column in columns), strict=True)
        return [arrival for arrival in (*own, *later) if arrival[2] > 0]

    @cache
    def causes(borrower: int, number: int) -> list[Arrival]:
        """The losses behind what a borrower passed on in this round, as shares."""
        passed = columns[0][out_of[borrower]]
        since = passed[passed < number].max(initial=1)
        behind = [arrival for arrival in arrivals(borrower) if since <= arrival[0] < number]
        if failed[borrower] or not behind:
            return [(1, -1, 1.0, "failure" if failed[borrower] else "default")]
        total = sum(arrival[2] for arrival in behind)
        return [(when, whom, loss / total, source) for when, whom, loss, source in behind]

    order = count()
    heap: list[tuple[float, int, tuple[int, ...], int, Arrival]] = [
        (-one[2], next(order), (bank,), one[0], one) for one in arrivals(bank)
    ]
    heapq.heapify(heap)
    found: list[tuple[str, str, int, float]] = []
    for _ in range(_MOST_STEPS):
        if not heap or len(found) == top:
            break
        weight, _, chain, arrived, (number, borrower, _, source) = heapq.heappop(heap)
        if borrower < 0:
            found.append((" > ".join(names[list(chain)]), source, arrived, -weight))
            continue
        for cause in causes(borrower, number):
            heapq.heappush(
                heap, (weight * cause[2], next(order), (*chain, borrower), arrived, cause)
            )
    else:
        warn(
            f"The loss is spread so thinly that only {len(found)} chains were traced.",
            ConvergenceWarning,
        )
    table = pd.DataFrame(found, columns=["chain", "source", "round", "loss"])
    return table.assign(share=table["loss"] / result.banks["loss"].iloc[bank])
