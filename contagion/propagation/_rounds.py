"""The engine in plain NumPy: many scenarios side by side, a column each, round after round.

A scenario has settled when no bank's loss moves by more than TOLERANCE of itself. The test is
relative, bank by bank, because an absolute one would stop a tiny shock to an unstable system
before it had grown, and report calm where the true answer is collapse.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from contagion._messages import InputError
from contagion._types import Flags, Floats
from contagion.propagation._model import State
from contagion.propagation._system import System, share

TOLERANCE = 1e-12
#: Enough to settle a leverage eigenvalue of 0.9995.
MOST_ROUNDS = 50_000


class Round(NamedTuple):
    """Where the banks (rows) stand in each scenario (columns) at the end of a round."""

    number: int
    loss: Floats
    #: Losses since the first round, by channel.
    parts: dict[str, Floats]
    #: The write-down that the round's interbank losses come from; 0 for banks told to fail.
    write_down: Floats
    failed: Flags
    defaulted: Flags
    illiquid: Flags
    #: Whether this round changed the bank's loss or standing.
    moved: Flags
    #: Each channel's `Effect.detail`.
    details: dict[str, Any]


def spread(system: System, first: Floats, effects: Mapping[str, Floats]) -> Iterator[Round]:
    """Round 1, the shock, and every later round in which some scenario still moves."""
    nothing, nobody = np.zeros(first.shape), np.zeros(first.shape, dtype=bool)
    failed = effects["failed"] > 0 if "failed" in effects else nobody
    from_failures = system.on_failure @ failed.astype(float) if failed.any() else nothing
    steps = {source: start({**effects, "loss": first}) for source, start in system.channels.items()}
    parts = dict.fromkeys(["interbank", *steps], nothing)
    defaulted = system.insolvent(first, failed)
    illiquid = effects["unmet_outflow"] > 0 if "unmet_outflow" in effects else nobody
    last = Round(1, first, parts, nothing, failed, defaulted, illiquid, ~nobody, {})
    moving = first.size > 0
    while moving:
        yield last
        distress = np.where(last.defaulted, 1.0, share(last.loss, system.books.buffer))
        state = State(
            last.loss, last.parts["interbank"], distress, last.defaulted, last.write_down,
            system.books,
        )  # fmt: skip
        write_down = np.where(failed, 0.0, _write_down(system, state))
        parts = {"interbank": from_failures + system.at_risk @ write_down}
        if "least_interbank" in effects:
            parts["interbank"] = np.maximum(parts["interbank"], effects["least_interbank"])
        loss, forced, illiquid = first + parts["interbank"], failed, last.illiquid
        details = {}
        for source, step in steps.items():
            effect = step(state)
            details[source] = effect.detail
            parts[source], loss = effect.loss, loss + effect.loss
            illiquid = illiquid if effect.illiquid is None else illiquid | effect.illiquid
            forced = forced if effect.defaulted is None else forced | effect.defaulted
        defaulted = system.insolvent(loss, forced)
        moved = np.abs(loss - last.loss) > TOLERANCE * loss
        moved |= defaulted != last.defaulted
        if steps:
            moved |= illiquid != last.illiquid
        if not (moving := bool(np.count_nonzero(moved))):
            # A channel may act without moving any loss, as by selling into a deep market.
            last.details.update(details)
        last = Round(
            last.number + 1, loss, parts, write_down, failed, defaulted, illiquid, moved, details
        )


def settle(
    system: System, first: Floats, effects: Mapping[str, Floats], most: int
) -> tuple[Round, Flags]:
    """The last round, at most number `most`, and whether each scenario had settled by then."""
    rounds = spread(system, first, effects)
    last = next(rounds)
    for following in rounds:
        if following.number > most:
            return last, ~np.asarray(following.moved.any(axis=0))
        last = following
    return last, np.ones(first.shape[1], dtype=bool)


def _write_down(system: System, state: State) -> Floats:
    given = np.asarray(system.model.write_down(state), dtype=float)
    if given.shape != state.loss.shape or not (given.min() >= 0 and given.max() <= 1):
        raise InputError(
            f"{system.model.name}.write_down must return shares from 0 to 1 in the shape of "
            f"state.loss, {state.loss.shape}; it gave shape {given.shape}, from {given.min():g} "
            f"to {given.max():g}."
        )
    return given
