"""The continuous coreness of Borgatti and Everett (1999), by minimum residuals.

With S[i, j] = 1 where i and j have a link either way, the scores c >= 0 minimise

    the sum over i != j of (S[i, j] - c[i] c[j])^2

and are then scaled to unit length. The fit has one unknown for each class of nodes that the links
cannot tell apart, and the classes are ordered by structure, so names change no digit of it.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from contagion._messages import ConvergenceWarning, warn
from contagion._types import Floats, Ints
from contagion.measures._topology import Topology

MOST_STEPS = 5_000

# Above this score one node holds 98% of the sum of squares.
_COLLAPSED = 0.99


def coreness(graph: Topology) -> Floats:
    if not graph.neighbours.nnz:
        return np.zeros(graph.size)
    classes = _classes(graph.neighbours)
    _, examples, counts = np.unique(classes, return_index=True, return_counts=True)
    member = sparse.csr_array((np.ones(graph.size), (np.arange(graph.size), classes)))
    reach = graph.neighbours[examples] @ member
    reach.sort_indices()
    degree = reach.sum(axis=1)
    shells = np.array(graph.undirected.coreness())[examples]
    hub = (np.arange(len(counts)) == np.argmax(degree * (counts == 1))).astype(float)

    # The residual has local minima: about a large loose group, a small tight one, or one hub.
    starts = [degree, (shells == shells.max()).astype(float)]
    hub_degree = float(hub @ (degree * (counts == 1)))
    if hub_degree:
        starts.append(hub * np.sqrt(hub_degree) + reach @ hub)
    # No fit explains more than every link, so a hub that is in all of them needs no search.
    fits = _fits(reach, counts, starts) if 2 * hub_degree < graph.neighbours.nnz else []
    explained, scores, settled = max(fits, key=lambda fit: fit[0], default=(0.0, hub, True))

    # Around a star the residual has no minimum. It falls for ever as the hub's score grows and
    # the others shrink, towards a fit that explains the hub's links and nothing else.
    if 2 * hub_degree >= explained * (1 - 1e-12):
        scores, settled = hub, True
    if not settled:
        warn(
            f"coreness{graph.when} had not settled after {MOST_STEPS:,} steps, which happens when "
            "no part of the network stands out. Treat it as approximate, or use degrees instead.",
            ConvergenceWarning,
        )
    scores = scores / np.sqrt(counts @ scores**2)
    share = 2 * degree[scores.argmax()] / graph.neighbours.nnz
    if scores.max() > _COLLAPSED and share < 0.5:
        warn(
            f"coreness{graph.when} goes almost wholly to one node, though it is in only "
            f"{share:.0%} of the linked pairs: the best fit is a single star. It says little "
            "about the other hubs, so rank them by core or by degree."
        )
    return np.asarray(scores)[classes]


def _classes(neighbours: sparse.csr_array) -> Ints:
    """Colour refinement: split the nodes until those of a class have neighbours of like classes."""
    size = neighbours.shape[0]
    # Sums of random integers stand for sets of classes; they are exact in any order.
    marks = np.random.default_rng(0).integers(2**62 // size, size=size)
    classes, count = np.zeros(size, dtype=np.int64), 1
    while True:
        around = np.unique(neighbours @ marks[classes], return_inverse=True)[1]
        found, classes = np.unique(classes * size + around, return_inverse=True)
        if len(found) == count:
            return classes
        count = len(found)


def _fits(
    reach: sparse.csr_array, counts: Ints, starts: list[Floats]
) -> list[tuple[float, Floats, bool]]:
    import scipy.optimize  # noqa: F401  (its own BLAS must be loaded to be limited)
    from threadpoolctl import threadpool_limits

    # On a busy machine, each tiny step would wait for the other threads.
    with threadpool_limits(1):
        return [_fit(reach, counts, start) for start in starts]


def _fit(reach: sparse.csr_array, counts: Ints, start: Floats) -> tuple[float, Floats, bool]:
    """The sum of squares explained, the scores by class, and whether they settled."""
    from scipy.optimize import Bounds, minimize

    def others(scores: Floats) -> Floats:
        """For each node, the sum of the squared scores of all the rest."""
        squares = counts * scores**2
        rest: Floats = squares.sum() - scores**2
        # Subtraction would lose the digits of the rest beside a dominant hub.
        top = scores.argmax()
        rest[top] = np.delete(squares, top).sum() + (counts[top] - 1) * scores[top] ** 2
        return rest

    def residual(scaled: Floats) -> tuple[float, Floats]:
        scores = scaled / roots
        fitted, actual = scores * others(scores), reach @ scores
        return float((counts * scores * (fitted - 2 * actual)).sum()), 4 * roots * (fitted - actual)

    roots = np.sqrt(counts)
    scale = np.sqrt((counts * start) @ (reach @ start) / ((counts * start**2) @ others(start)))
    result = minimize(
        residual,
        scale * start * roots,
        jac=True,
        method="L-BFGS-B",
        bounds=Bounds(0, np.inf),
        options={"ftol": 0, "gtol": 1e-10, "maxiter": MOST_STEPS, "maxfun": 20 * MOST_STEPS},
    )
    # Status 1 is the step limit; otherwise no step lowers the residual in floating point.
    return -float(result.fun), result.x / roots, result.status != 1
