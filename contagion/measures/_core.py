"""The core of Craig and von Peter (2014).

With n nodes, m links and a core of c nodes, the error counts the links missing within the core
and those present within the periphery, and adds n - c for each core node that lends to no
periphery node and again for each that borrows from none. The first two parts come to

    c (c - 1) + m - (the sum of the core's total degrees)                        (Lip 2011)

so the c nodes of highest degree bound the error of every core of that size. Penalties only
accumulate as nodes join a core, which lets a branch and bound find the least error exactly.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from contagion._messages import ConvergenceWarning, warn
from contagion._types import Flags, Floats, Ints
from contagion.measures._topology import Topology

#: Branches tried before local search takes over. A count, so that every machine stops alike.
BUDGET = 200_000


@dataclass(frozen=True)
class CoreFit:
    members: Flags
    errors: int

    @property
    def size(self) -> int:
        return int(self.members.sum())

    @property
    def key(self) -> tuple[int, int]:
        """Lower is better: of two cores that fit equally well, the smaller."""
        return self.errors, self.size


def fit_core(graph: Topology) -> CoreFit:
    """The core with the fewest errors."""
    size, links = graph.size, graph.links.nnz
    if links in (0, size * (size - 1)):
        # Leaving any one node out of a complete core fits as well, but would be arbitrary.
        return CoreFit(np.full(size, links > 0), 0)
    order = _precedence(graph)
    search = _Search(graph.links[order][:, order])
    fit, floor = search.run()
    if floor is not None:
        warn(
            f"The search for the core{graph.when} stopped before it had ruled out every other. "
            f"The core found has an error score of {fit.errors / links:.4f}, and none can be "
            f"below {floor / links:.4f}. If that gap matters, rank the nodes by coreness instead.",
            ConvergenceWarning,
        )
    return CoreFit(fit.members[np.argsort(order)], fit.errors)


def _precedence(graph: Topology) -> Ints:
    """The order in which nodes win ties. Position decides only where structure cannot."""
    keys = (
        graph.out_degree + graph.in_degree,
        _levels(graph.out_strength + graph.in_strength),
        graph.out_degree,
        _levels(graph.out_strength),
    )
    return np.lexsort([-key for key in reversed(keys)])


def _levels(amounts: Floats) -> Ints:
    """Ranks in which sums that differ only by rounding are equal, whatever the unit of money."""
    values, places = np.unique(amounts, return_inverse=True)
    return np.cumsum(np.diff(values, prepend=0.0) > 1e-12 * values, dtype=np.int64)[places]


class _Search:
    """Every node has two duties in the core: to lend to the periphery and to borrow from it."""

    def __init__(self, links: sparse.csr_array) -> None:
        self.nodes: int = links.shape[0]
        self.links: int = links.nnz
        # Row i holds the nodes that could meet i's first duty, and row n + i its second.
        self.partners = sparse.vstack([links, links.T], format="csr")
        self.serves = self.partners.T.tocsr()
        self.partner_counts: Ints = self.partners.sum(axis=1)
        self.degree = self._by_node(self.partner_counts)
        self.hopeless = self._by_node(self.partner_counts == 0)
        self.steps_left = BUDGET

    def run(self) -> tuple[CoreFit, int | None]:
        """The best core found and, if it is not proven best, a floor under the least error."""
        floors = self._floors()
        sizes = sorted(floors, key=lambda size: (floors[size], size))
        start = np.zeros(self.nodes, dtype=bool)
        start[self._candidates(sizes[0])[0][: sizes[0]]] = True
        empty = CoreFit(np.zeros(self.nodes, dtype=bool), self.links)
        best = min(empty, self._improve(start, swaps=False), key=lambda fit: fit.key)
        for size in sizes:
            # A tie at the best size is searched too, so that precedence settles it.
            limit = best.errors + (size <= best.size)
            if size and floors[size] < limit:
                best = self._branch(size, limit) or best
                if self.steps_left <= 0:
                    return self._improve(best.members, swaps=True), floors[size]
        return best, None

    def _by_node(self, duties: Ints | Flags) -> Ints:
        return np.asarray(duties.reshape(2, -1).sum(axis=0), dtype=np.int64)

    def _floors(self) -> dict[int, int]:
        """A lower bound on the error for each size that might beat having no core."""
        sizes = np.arange(self.nodes + 1)
        rough = sizes * (sizes - 1) - np.cumsum(np.r_[0, np.sort(self.degree)[::-1]])
        return {
            size: size * (size - 1) + self.links - int(self._candidates(size)[1][size])
            for size in sizes[rough <= 0].tolist()
        }

    def _candidates(self, size: int) -> tuple[Ints, Ints]:
        """Nodes by the most that each could lower the error, and the running sum of that."""
        worth = self.degree - (self.nodes - size) * self.hopeless
        order = np.argsort(-worth, kind="stable")
        return order, np.cumsum(np.r_[0, worth[order]])

    def _branch(self, size: int, limit: int) -> CoreFit | None:
        """The best core of this size with fewer errors than `limit`, depth first."""
        order, running = (array.tolist() for array in self._candidates(size))
        starts, duties = self.serves.indptr, self.serves.indices
        # A duty that nobody could meet is priced in `running` already, so it must not reach 0.
        left = np.where(self.partner_counts > 0, self.partner_counts, -1)
        inside = np.zeros((2, self.nodes), dtype=bool)
        path: list[tuple[int, int, int]] = []
        place, errors, unmet, best = 0, size * (size - 1) + self.links, 0, None
        while self.steps_left > 0:
            end = place + size - len(path)
            floor = errors + unmet * (self.nodes - size)
            if end <= self.nodes and floor - (running[end] - running[place]) < limit:
                if len(path) == size:
                    best, limit = CoreFit(inside[0].copy(), floor), floor
                    continue
                self.steps_left -= 1
                path.append((place, errors, unmet))
                node = order[place]
                served = duties[starts[node] : starts[node + 1]]
                left[served] -= 1
                inside[:, node] = True
                unmet += int(np.count_nonzero(inside.ravel()[served] & (left[served] == 0)))
                unmet += int(left[node] == 0) + int(left[self.nodes + node] == 0)
                errors -= running[place + 1] - running[place]
            elif path:
                place, errors, unmet = path.pop()
                node = order[place]
                left[duties[starts[node] : starts[node + 1]]] += 1
                inside[:, node] = False
            else:
                break
            place += 1
        return best

    def _moves(self, core: Flags) -> tuple[CoreFit, Ints]:
        """A core's errors, and what they would be if each node in turn changed sides."""
        left = self.partners @ (~core).astype(np.int64)
        held = np.tile(core, 2)
        size, unmet = int(core.sum()), int(np.count_nonzero(held & (left == 0)))
        plain = self.links - int(self.degree[core].sum())
        errors = size * (size - 1) + plain + (self.nodes - size) * unmet
        relieved, stranded = (self.serves @ (held & (left == count)) for count in (0, 1))
        sign = np.where(core, -1, 1)
        then_unmet = unmet + sign * (self._by_node(left == 0) + np.where(core, relieved, stranded))
        sizes = size + sign
        moved = sizes * (sizes - 1) + plain - sign * self.degree + (self.nodes - sizes) * then_unmet
        return CoreFit(core, errors), moved

    def _improve(self, core: Flags, *, swaps: bool) -> CoreFit:
        """Move one node at a time, or else two, for as long as the error falls."""
        places = np.arange(self.nodes)
        while True:
            fit, moved = self._moves(core)
            step = core ^ (places == moved.argmin())
            if moved.min() >= fit.errors:
                for node in np.flatnonzero(core)[::-1] if swaps else ():
                    without = core & (places != node)
                    moved = self._moves(without)[1]
                    if moved.min() < fit.errors:
                        step = without ^ (places == moved.argmin())
                        break
                else:
                    return fit
            core = step
