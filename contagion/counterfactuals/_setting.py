"""What every counterfactual starts from: a system, a limit on rounds, and a checked shock."""

from __future__ import annotations

from collections.abc import Container, Sequence
from dataclasses import replace
from typing import TypedDict

import numpy as np
from scipy import sparse

from contagion._messages import ConvergenceWarning, counted, listed, require_count, warn
from contagion._types import Flags, Ints
from contagion.counterfactuals._describe import model_in_words
from contagion.counterfactuals._overlap import overlap, overlap_notes
from contagion.network import Inner, Network, per_borrower
from contagion.propagation import (
    MOST_ROUNDS,
    Channel,
    Model,
    ModelLike,
    Scenarios,
    Summary,
    System,
    as_model,
    summarise,
)
from contagion.shocks import FirstRound, Shock


class ModelSettings(TypedDict):
    """The keyword arguments that every counterfactual takes."""

    model: Model
    channels: list[Channel]
    rounds: int | None


class Setting:
    def __init__(
        self, network: Network, model: ModelLike, channels: Sequence[Channel], rounds: int | None
    ) -> None:
        if rounds is not None:
            require_count("rounds", rounds)
        self.system = System(network, as_model(model), channels)
        self.rounds, self.most = rounds, rounds or MOST_ROUNDS

    def on(self, network: Network) -> Setting:
        return Setting(network, self.system.model, self.system.given_channels, self.rounds)

    def of_shocks(self, shocks: Sequence[Shock], *, rounds: int | None = None) -> Summary:
        """Each of these shocks as a scenario."""
        firsts = [self.once(self.priced(shock)) for shock in shocks]
        scenarios = Scenarios.of_shocks([f.loss for f in firsts], [f.effects for f in firsts])
        return summarise(self.system, scenarios, rounds or self.most)

    def priced(self, shock: Shock) -> FirstRound:
        """The first round, with the model's collateral and recovery on external nodes that fail."""
        network = self.system.network
        return shock._first_round(network).with_failures_outside(network, self.system.on_outside)

    def of_subsets(self, first: FirstRound, banks: Ints, members: Flags) -> Summary:
        """One shock, felt in each scenario by those of `banks` that its row of `members` marks."""
        marked = sparse.csr_array(members)
        cells = (marked.data, banks[marked.indices], marked.indptr)
        subsets = sparse.csr_array(cells, shape=(len(members), self.system.size))
        scenarios = Scenarios.of_subsets(subsets, first.loss, first.effects)
        return summarise(self.system, scenarios, self.most)

    def captions(self) -> dict[str, str | None]:
        """For a table's `attrs`, from which its picture takes its captions."""
        network, model = self.system.network, model_in_words(self.system.model)
        return {"period": str(network.period or ""), "model": model, "estimated": network.estimated}

    def once(self, first: FirstRound) -> FirstRound:
        """Without the losses on other banks that contagion will charge."""
        if not np.any(first.on_banks):
            return first
        effects = {name: effect[:, None] for name, effect in first.effects.items()}
        on_banks = np.asarray(first.on_banks)[:, None]
        removed = overlap(
            self.system, first.loss[:, None], on_banks, first.on_claims, effects, self.most
        )[:, 0]
        parts = first.parts | {"solvency": np.maximum(first.parts["solvency"] - removed, 0)}
        notes = first.notes + overlap_notes(on_banks, removed)
        return FirstRound(parts, first.effects, notes, outside=first.outside)

    def first_round(self, shock: Shock, *, together: bool = True) -> FirstRound:
        """The shock on this network, with a warning for whatever it leaves unanswered.

        Where the banks do not take it `together`, contagion charges none of their losses again.
        """
        network = self.system.network
        first = self.priced(shock)
        unmet = first.effects.get("unmet_outflow", np.zeros(0))
        if unmet.any():
            warn(
                f"Placements and securities do not cover the outflow for "
                f"{counted((unmet > 0).sum(), 'bank')} "
                f"({listed(Inner(network).bank_names[unmet > 0])}): {unmet.sum():,.6g} is unmet. "
                "It is reported as unmet_outflow, and is not counted as a loss."
            )
        self.check_recovery([*first.effects, *first.outside])
        first = replace(first, notes=first.notes + self.unused())
        return self.once(first) if together else first

    def unused(self) -> tuple[str, ...]:
        """Notes on the columns of the exposures that the model leaves aside."""
        links, model, notes = Inner(self.system.network).links, self.system.model, []
        if not model.collateral and "cover" in links and (links["cover"].to_numpy() > 0).any():
            notes.append(
                "The exposures have collateral, which is not counted here. To count all of it, "
                "set the model's collateral to 1."
            )
        if not model.claim_recovery and "recovery" in links and links["recovery"].count():
            notes.append(
                "The exposures have recovery rates, which are not used here. To use them, set "
                "the model's claim_recovery to true."
            )
        return tuple(notes)

    def check_recovery(self, effects: Container[str]) -> None:
        network, model = self.system.network, self.system.model
        idle = model._clears and "failed" not in effects
        if idle and (
            model.layer_recovery
            or model.claim_recovery
            or per_borrower("recovery", model.recovery, network)[: self.system.size].any()
        ):
            warn(
                f"Under {model.name}, recovery applies only to banks that are told to fail, so "
                "it has no effect on this shock."
            )

    def report(self, converged: Flags) -> bool:
        """Whether every scenario settled, with a warning if not."""
        if not converged.all():
            count = f" in {(~converged).sum():,} of {len(converged):,} runs" * (len(converged) > 1)
            cause = (
                "as asked"
                if self.rounds
                else "without converging (is the leverage eigenvalue near 1? rounds= allows more)"
            )
            warn(
                f"Stopped after {counted(self.most, 'round')} {cause}. Losses were still "
                f"spreading{count}, so the final losses are larger.",
                ConvergenceWarning,
            )
        return bool(converged.all())
