"""A good rescue under any model. Nothing proves it the best.

Money goes step by step where it saves most for each unit, trying both small sums and the sum
that just keeps a bank from default. Then sums are moved between banks while that helps.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from contagion._types import Floats, Ints
from contagion.counterfactuals.rescues._case import Case

_CANDIDATES, _STEPS, _MOVES, _TRADERS = 40, 16, 12, 6
_JUST_OVER = 1 + 1e-9


def search(case: Case, budget: float, starts: Iterable[Floats]) -> Floats:
    injection = np.zeros(case.system.size)
    for step in range(4 * _STEPS):
        left = budget - injection.sum()
        if left <= 1e-9 * budget:
            break
        (loss,), losses = case.trials(injection[:, None])
        banks = _promising(case, injection, losses[:, 0], _CANDIDATES)
        if not len(banks):
            break
        # Rounding up the last steps makes sure that the whole budget is considered.
        least = left if step == 4 * _STEPS - 1 else min(budget / _STEPS, left)
        to_survive = _to_survive(case, injection, losses[:, 0])[banks]
        sums = np.concatenate([np.full(len(banks), least), np.full(len(banks), left), to_survive])
        useful = (sums > 0) & (sums <= left)
        given, sums = np.tile(banks, 3)[useful], sums[useful]
        trials = np.repeat(injection[:, None], len(sums), axis=1)
        trials[given, range(len(sums))] += sums
        saved = (loss - case.trials(trials)[0]) / sums
        if saved.max() * left <= 1e-10 * loss:
            break
        injection = trials[:, saved.argmax()]
    options = np.column_stack([injection, *starts])
    return _improved(case, options[:, case.trials(options)[0].argmin()], budget)


def without_waste(case: Case, injection: Floats) -> Floats:
    """The injection, less whatever is found that can be taken back at no further loss."""
    if not injection.any():
        return injection
    loss, losses = case.loss(injection), case.trials(injection[:, None])[1][:, 0]
    enough = np.clip(injection + _to_survive(case, injection, losses), 0, injection) * (losses > 0)
    owes = case.system.books.interbank_liabilities[:, 0] > 0
    for most in (injection * (losses > 0), injection * owes, enough):
        less = np.minimum(injection, most)
        if (less < injection).any() and case.loss(less) <= loss:
            injection = less
    banks = np.argsort(-injection)[: min(_CANDIDATES, np.count_nonzero(injection))]
    for most in (0 * injection, enough):
        trials = np.repeat(injection[:, None], 1 + len(banks), axis=1)
        trials[banks, range(1, 1 + len(banks))] = np.minimum(injection, most)[banks]
        after = case.trials(trials)[0]
        for bank in banks[(after[1:] <= after[0]) & (most < injection)[banks]]:
            less = injection.copy()
            less[bank] = most[bank]
            injection = less if case.loss(less) <= loss else injection
    return injection


def _improved(case: Case, injection: Floats, budget: float) -> Floats:
    step = budget / _STEPS
    for _ in range(_MOVES):
        (loss,), losses = case.trials(injection[:, None])
        takers = _promising(case, injection, losses[:, 0], 2 * _TRADERS)
        needs = _to_survive(case, injection, losses[:, 0])
        givers = np.argsort(-injection)[: min(_TRADERS, np.count_nonzero(injection))]
        trials = []
        for giver in givers:
            for taker in takers[takers != giver]:
                for amount in {step, injection[giver], needs[taker]}:
                    if 0 < amount <= injection[giver]:
                        trials.append(injection.copy())
                        trials[-1][[giver, taker]] += -amount, amount
        if not trials:
            break
        after = case.trials(np.column_stack(trials))[0]
        if after.min() < loss * (1 - 1e-9):
            injection = trials[after.argmin()]
        else:
            step /= 4
    return injection


def _to_survive(case: Case, injection: Floats, losses: Floats) -> Floats:
    system = case.system
    floor = system.capital - system.books.buffer[:, 0]
    return np.asarray(_JUST_OVER * losses + floor - system.books.capital[:, 0] - injection)


def _promising(case: Case, injection: Floats, losses: Floats, most: int) -> Ints:
    """The banks that owe most in proportion to their distress, or that spread it by a channel."""
    system = case.system
    distress = np.minimum(
        losses / np.maximum(system.capital + injection, 1e-300 + losses * 1e-9), 1
    )
    reach = system.books.interbank_liabilities[:, 0] + losses * bool(system.channels)
    promise = case.open * distress * reach / np.maximum(system.capital + injection, losses + 1e-300)
    return np.argsort(-promise, kind="stable")[: min(most, np.count_nonzero(promise))]
