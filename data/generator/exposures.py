"""How much is lent over each link, and in which instruments."""

from __future__ import annotations

import numpy as np
import pandas as pd

from .balance_sheets import Fundamentals
from .common import PERIODS, Flags, Floats, stream, trend, wander, yes_no
from .links import external_links, has_office, interbank_links, same_group

# Unrelated claims stay inside the large-exposure limit of 25% of the lender's capital...
_CEILING = 0.23
# ...save three in the last period, which give a data check something to find.
_BREACHES = (0.38, 0.33, 0.29)

# Claims within a group, over the subsidiary's capital: on its parent, and its parent's on it.
_WITH_PARENT = {"retail": (0.62, 0.85), "investment": (1.25, 0.55)}

# Claims on unrelated and related parties abroad, then debts to each, over capital in 2017.
_ABROAD = {
    "parent": (0.11, 0.05, 0.65, 0.15),
    "retail": (0.04, 0.00, 0.20, 0.00),
    "investment": (0.05, 0.00, 0.15, 0.00),
    "local": (0.07, 0.00, 0.30, 0.00),
    "large_foreign": (0.13, 0.20, 0.90, 0.80),
    "small_foreign": (0.14, 0.44, 0.70, 1.00),
}

# Layer, short-term, the chance that a link uses it, and its usual weight in the link.
_INSTRUMENTS = [
    ("loans", True, 0.80, 1.0),
    ("loans", False, 0.25, 0.6),
    ("securities", False, 0.22, 0.5),
    ("derivatives", False, 0.25, 0.15),
]


def exposures(
    banks: pd.DataFrame, places: pd.DataFrame, fundamentals: Fundamentals
) -> pd.DataFrame:
    """The exposures table: one row for each period, pair and instrument."""
    nodes, count = banks.index.append(places.index), len(banks)
    home, away = slice(count), slice(count, None)
    claims = np.zeros((len(PERIODS), len(nodes), len(nodes)))
    claims[:, home, home] = _interbank(banks, fundamentals.capital)
    lent, borrowed = _cross_border(banks, places, fundamentals.capital)
    claims[:, home, away], claims[:, away, home] = lent, borrowed.transpose(0, 2, 1)

    related = np.zeros(claims.shape[1:], dtype=bool)
    related[home, home], related[home, away] = same_group(banks), has_office(banks, places)
    return _by_instrument(claims, related | related.T, nodes)


def _scatter(rng: np.random.Generator, shape: tuple[int, ...], spread: float) -> Floats:
    """A lasting factor for each link, and a smaller one that moves from quarter to quarter."""
    return np.exp(spread * (rng.standard_normal(shape) + 0.4 * wander(rng, shape, 0.8)))


def _under_ceiling(share: Floats) -> Floats:
    # A hard cap would leave a pile of claims at exactly the limit.
    return _CEILING * np.tanh(share / _CEILING)


def _interbank(banks: pd.DataFrame, capital: Floats) -> Floats:
    """Periods by lenders by borrowers."""
    rng, shape = stream("interbank_amounts"), (len(banks), len(banks))
    linked, related = interbank_links(banks), same_group(banks)
    lender, borrower = capital[:, :, None], capital[:, None, :]

    # A small borrower cannot absorb much of a large lender's capital.
    reach = borrower / (borrower + 0.5 * lender)
    appetite = np.where(banks["core"], 0.030, 0.080)
    appetite = trend(1.2 * appetite, appetite)[:, :, None]
    wanted = (linked & ~related) * appetite * reach * _scatter(rng, shape, 0.55)
    # The limit applies to a borrower's whole group.
    on_group = wanted @ (related | np.eye(len(banks), dtype=bool))
    share = wanted * _under_ceiling(on_group) / np.where(on_group > 0, on_group, 1)
    last = share[-1]
    nearest = np.argsort(-last.max(axis=1))[: len(_BREACHES)]
    last[nearest, last[nearest].argmax(axis=1)] = _BREACHES
    return np.asarray(share * lender + _intragroup(banks, capital))


def _intragroup(banks: pd.DataFrame, capital: Floats) -> Floats:
    """Parents fund their retail arms, and investment arms leave their cash with the parent."""
    related, kinds = same_group(banks), banks["kind"].to_numpy()
    smaller = np.minimum(capital[:, :, None], capital[:, None, :])
    multiples = 0.08 * related
    for parent, subsidiary in np.argwhere(related & (kinds == "parent")[:, None]):
        up, down = _WITH_PARENT[kinds[subsidiary]]
        multiples[subsidiary, parent], multiples[parent, subsidiary] = up, down
    return np.asarray(multiples * smaller * _scatter(stream("intragroup"), related.shape, 0.12))


def _cross_border(
    banks: pd.DataFrame, places: pd.DataFrame, capital: Floats
) -> tuple[Floats, Floats]:
    """Periods by banks by places: what each bank lends abroad, and what it borrows."""
    rng, offices = stream("external_amounts"), has_office(banks, places)
    targets = np.array([_ABROAD[kind] for kind in banks["kind"]]).T
    # The head of a foreign group is itself the subsidiary of a bank abroad.
    foreign_parents = (banks["ownership"] == "foreign") & (banks["kind"] == "parent")
    targets[:, foreign_parents] = np.array(_ABROAD["large_foreign"])[:, None]
    spread = np.where(banks["kind"] == "small_foreign", 0.45, 0.2)

    def allot(linked: Flags, target: Floats, at_first: float) -> Floats:
        weights = linked * places["pull"].to_numpy() * _scatter(rng, offices.shape, 0.6)
        # Dividing by the average total lets a bank's business come and go with its links.
        usual = weights.sum(axis=2).mean(axis=0)
        totals = 0.5 * (weights.sum(axis=2) + usual)
        level = target * np.exp(spread * rng.uniform(-1.7, 1.7, len(banks)))
        path = trend(at_first * level, level) * np.exp(0.05 * wander(rng, level.shape, 0.8))
        return np.asarray(weights * (path / np.where(totals > 0, totals, 1))[:, :, None])

    lends, borrows = external_links(banks, places)
    lent = _under_ceiling(allot(lends & ~offices, targets[0], 1.3))
    lent += allot(lends & offices, targets[1], 1.15)
    borrowed = allot(borrows & ~offices, targets[2], 0.8)
    borrowed += allot(borrows & offices, targets[3], 0.8)
    return lent * capital[:, :, None], borrowed * capital[:, :, None]


def _by_instrument(claims: Floats, related: Flags, nodes: pd.Index) -> pd.DataFrame:
    rng = stream("instruments")
    layers, short_term, chances, weights = map(np.array, zip(*_INSTRUMENTS, strict=True))
    shape = (*related.shape, len(layers))
    used = rng.random(shape) < chances
    used[..., 0] |= related | ~used[..., :3].any(axis=-1)
    mix = used * weights * _scatter(rng, shape, 0.4)
    amounts = claims[..., None] * mix / mix.sum(axis=-1, keepdims=True)

    period, lender, borrower, instrument = rows = np.nonzero(amounts)
    return pd.DataFrame(
        {
            "period": PERIODS.astype(str)[period],
            "lender": nodes[lender],
            "borrower": nodes[borrower],
            # A link that rounded to nothing would change the counts.
            "amount": np.maximum(amounts[rows].round(2), 0.01),
            "layer": layers[instrument],
            "related": yes_no(related[lender, borrower]),
            "short_term": yes_no(short_term[instrument]),
        }
    )
