"""Thousands of scenarios on one system, in bounded memory: only their summary is kept."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from contagion._messages import InputError
from contagion._progress import tracked
from contagion._types import Flags, Floats, Ints
from contagion.propagation._rounds import settle
from contagion.propagation._system import System

Engine: TypeAlias = Literal["auto", "numpy", "numba"]

#: Banks times scenarios in one block; small enough for a block's arrays to stay in cache.
_BLOCK_CELLS = 60_000


@dataclass(frozen=True)
class Scenarios:
    """First-round losses and other effects, each with a row a scenario and a column a bank."""

    loss: sparse.csr_array
    effects: Mapping[str, sparse.csr_array]

    @classmethod
    def of_subsets(
        cls, subsets: sparse.csr_array, loss: Floats, effects: Mapping[str, Floats]
    ) -> Scenarios:
        """One shock, felt in each scenario only by the banks that its row marks with 1."""

        def felt(values: Floats) -> sparse.csr_array:
            cells = (values[subsets.indices], subsets.indices, subsets.indptr)
            return sparse.csr_array(cells, shape=subsets.shape)

        return cls(felt(loss), {name: felt(values) for name, values in effects.items()})

    @classmethod
    def of_shocks(
        cls, losses: Sequence[Floats], effects: Sequence[Mapping[str, Floats]]
    ) -> Scenarios:
        nothing = np.zeros(len(losses[0]))
        stacked = {
            name: sparse.csr_array(np.array([one.get(name, nothing) for one in effects]))
            for name in {name for one in effects for name in one}
        }
        return cls(sparse.csr_array(np.array(losses)), stacked)

    def __len__(self) -> int:
        return int(self.loss.shape[0])


class Summary(NamedTuple):
    # One entry a scenario.
    system_loss: Floats
    defaults: Ints
    #: The defaults among banks that the shock itself hit.
    own_defaults: Ints
    illiquid: Ints
    converged: Flags
    # One entry a bank, added up over the scenarios.
    distress: Floats
    loss: Floats


def summarise(system: System, scenarios: Scenarios, most: int, engine: Engine = "auto") -> Summary:
    if engine not in ("auto", "numpy"):
        raise InputError(f"engine is {engine!r}, but must be 'auto' or 'numpy'.")
    size = max(8, _BLOCK_CELLS // system.size)
    blocks = _in_numpy(system, scenarios, most, size)
    return _joined(tracked(blocks, -(-len(scenarios) // size), "Scenarios"), system.size)


def _in_numpy(system: System, scenarios: Scenarios, most: int, size: int) -> Iterator[Summary]:
    for start in range(0, len(scenarios), size):
        first, *others = (
            np.ascontiguousarray(table[start : start + size].toarray().T)
            for table in (scenarios.loss, *scenarios.effects.values())
        )
        effects = dict(zip(scenarios.effects, others, strict=True))
        last, converged = settle(system, first, effects, most)
        distress = system.distress(last.loss, last.failed)
        yield Summary(
            system.weights @ distress,
            last.defaulted.sum(axis=0),
            (last.defaulted & (last.failed | (first > 0))).sum(axis=0),
            (last.illiquid & ~last.failed).sum(axis=0),
            converged,
            distress.sum(axis=1),
            last.loss.sum(axis=1),
        )


def _joined(blocks: Iterator[Summary], banks: int) -> Summary:
    by_scenario, distress, loss = [], np.zeros(banks), np.zeros(banks)
    for block in blocks:
        by_scenario.append(block[:-2])
        distress += block.distress
        loss += block.loss
    return Summary._make([*map(np.concatenate, zip(*by_scenario, strict=True)), distress, loss])
