"""Who deals with whom.

Each pair has a score: its standing, plus noise that moves slowly. The best-scoring pairs are
linked, so that the number of links is exact and most of them last from quarter to quarter.
The numbers follow Sababathy and Lim (2019, section 6.1).
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from .common import Flags, Floats, stream, trend, wander

# Linked pairs in the first and the last period.
_BANK_PAIRS = (216, 169)
_EXTERNAL_PAIRS = (412, 375)


def same_group(banks: pd.DataFrame) -> Flags:
    """Banks by banks: two different members of one group."""
    group = banks["group"].to_numpy()
    return np.asarray((group[:, None] == group) & (group != "") & ~np.eye(len(banks), dtype=bool))


def has_office(banks: pd.DataFrame, places: pd.DataFrame) -> Flags:
    """Banks by places: where a bank has its parent, a branch or a subsidiary."""
    return np.array([places.index.isin(offices) for offices in banks["offices"]])


def interbank_links(banks: pd.DataFrame) -> Flags:
    """Periods by lenders by borrowers: a dense core, and other banks that deal mostly with it."""
    rng, count = stream("interbank_links"), len(banks)
    core, related = banks["core"].to_numpy(), same_group(banks)
    size = np.log(banks["size"].to_numpy())
    standing = 2.1 * core + 0.3 * size
    scores = standing[:, None] + standing + 0.7 * rng.standard_normal((count, count))
    # Every bank keeps a correspondent in the core, so none is ever cut off.
    correspondent = np.zeros((count, count), dtype=bool)
    alone = np.flatnonzero(~core & ~banks["sib"].to_numpy())
    weights = np.exp(size[core])
    correspondent[
        alone, rng.choice(np.flatnonzero(core), len(alone), p=weights / weights.sum())
    ] = 1
    scores[related | correspondent | correspondent.T] = np.inf
    scores[np.tril_indices(count)] = -np.inf
    pairs = _best(scores + 0.7 * wander(rng, (count, count), 0.93), *_BANK_PAIRS)

    # Foreign banks mostly supply funds to the market.
    supplies = 0.2 * (banks["ownership"] == "foreign").to_numpy()
    forward = rng.random((count, count)) < 0.5 + supplies[:, None] - supplies
    two_way = related | (rng.random((count, count)) < np.where(core[:, None] & core, 0.7, 0.2))
    return np.asarray(
        (pairs & (forward | two_way)) | (pairs & (~forward | two_way)).transpose(0, 2, 1)
    )


def external_links(banks: pd.DataFrame, places: pd.DataFrame) -> tuple[Flags, Flags]:
    """Periods by banks by places: where each bank lends, and where it borrows."""
    rng, shape = stream("external_links"), (len(banks), len(places))
    offices = has_office(banks, places)
    outward = 1.0 * banks["core"] + 1.2 * (banks["ownership"] == "foreign")
    standing = (0.6 * np.log(banks["size"]) + outward).to_numpy()
    scores = standing[:, None] + np.log(places["pull"].to_numpy())
    scores += 0.6 * rng.standard_normal(shape)
    scores[offices] = np.inf
    pairs = _best(scores + 0.6 * wander(rng, shape, 0.93), *_EXTERNAL_PAIRS)
    role = rng.random(shape)
    return pairs & (offices | (role < 0.7)), pairs & (offices | (role > 0.4))


def _best(scores: Floats, first: int, last: int) -> Flags:
    """The best pairs of each period. Their number falls fastest in 2015, as in the paper."""
    fall = np.interp(trend(0, 1), [0, 0.35, 0.6, 1], [0, 0.15, 0.75, 1])
    wobble = np.sin(np.pi * trend(0, 1)) * wander(stream(f"count {first}"), (), 0.3)
    counts = np.rint(first + (last - first) * fall + 3 * wobble)
    order = np.argsort(-scores.reshape(len(scores), -1), axis=1, kind="stable")
    ranks = np.argsort(order, axis=1)
    return np.asarray(ranks < counts[:, None]).reshape(scores.shape)
