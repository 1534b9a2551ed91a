"""A random shock that comes from the macro economy."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass

import numpy as np

from contagion.shocks import Shock, as_shock
from macro import Scenario, SolvencyResult, VARResult


@dataclass(frozen=True, eq=False)
class MacroPaths:
    """For an ensemble: in each draw, a path simulated from the VAR and the losses that it brings.

    Args:
        project: Takes a scenario through your satellites to a shock or to a `SolvencyResult`.
        steps: The length of each path.
        given: A scenario whose paths hold in every draw; the VAR varies the rest around them.
    """

    var: VARResult
    project: Callable[[Scenario], Shock | SolvencyResult]
    _: KW_ONLY
    steps: int
    given: Scenario | None = None

    def __call__(self, rng: np.random.Generator) -> Shock:
        conditions = None if self.given is None else self.given.paths
        paths = self.var.simulate(self.steps, draws=1, seed=rng, conditions=conditions).loc[0]
        scenario = Scenario(
            paths, name="Simulated path", history=self.var.history, method="simulation"
        )
        return as_shock(self.project(scenario))
