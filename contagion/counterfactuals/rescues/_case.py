"""The problem that a rescue solves, and the simple rules that it is held against."""

from __future__ import annotations

import numpy as np

from contagion._messages import collected
from contagion._types import Floats
from contagion.counterfactuals._overlap import overlap
from contagion.counterfactuals._setting import Setting
from contagion.counterfactuals._stress import StressResult, run_stress
from contagion.network import Inner
from contagion.propagation import settle
from contagion.shocks import Shock


class Case:
    """An injection raises capital and total assets before the shock, whose losses stay the same."""

    def __init__(self, setting: Setting, shock: Shock) -> None:
        self.setting, self.shock, self.system = setting, shock, setting.system
        self.first = setting.first_round(shock, together=False)
        self.unaided = run_stress(setting, shock, setting.once(self.first))
        #: A bank that is told to fail does so whatever it is given.
        self.open = self.first.effects.get("failed", np.zeros(self.system.size)) == 0

    def result(self, injection: Floats) -> StressResult:
        if not injection.any():
            return self.unaided
        inner = Inner(self.system.network)
        added = np.pad(injection, (0, len(inner.nodes) - len(injection)))
        columns = [column for column in ("capital", "total_assets") if column in inner.nodes]
        nodes = inner.nodes.assign(**{column: inner.cells(column) + added for column in columns})
        # The warnings are those of the run without a rescue, which have been given.
        with collected():
            changed = self.setting.on(inner.changed(nodes=nodes))
            return run_stress(changed, self.shock, changed.once(self.first))

    def loss(self, injection: Floats) -> float:
        """The money lost on interbank claims."""
        return float(self.result(injection).losses["interbank"].sum())

    def trials(self, injections: Floats) -> tuple[Floats, Floats]:
        """For many injections, a column each: `loss`, and each bank's whole loss."""
        shape = injections.shape
        effects = {k: np.broadcast_to(v[:, None], shape) for k, v in self.first.effects.items()}
        with collected():
            system = self.system.with_injections(injections)
            first = np.broadcast_to(self.first.loss[:, None], shape)
            if np.any(self.first.on_banks):
                # What a rescue stops contagion from charging is lost in the first round after all.
                on_banks = np.broadcast_to(np.asarray(self.first.on_banks)[:, None], shape)
                given = (on_banks, self.first.on_claims, effects, self.setting.most)
                first = np.maximum(first - overlap(system, first, *given, periods=False), 0)
            last, _ = settle(system, first, effects, self.setting.most)
        return last.parts["interbank"].sum(axis=0), last.loss

    def rules(self, budget: float) -> dict[str, Floats]:
        """Pro rata to capital; and the largest banks first, each made good for its loss."""
        capital = self.system.capital * self.open
        banks = self.system.network.banks
        size = banks.get("total_assets", banks["capital"]).fillna(0).to_numpy()
        order = np.argsort(-size, kind="stable")
        needs = (self.unaided.banks["loss"].to_numpy() * self.open)[order]
        largest = np.zeros(len(needs))
        largest[order] = np.clip(budget - (needs.cumsum() - needs), 0, needs)
        return {"pro rata": budget * capital / (capital.sum() or 1), "largest first": largest}
