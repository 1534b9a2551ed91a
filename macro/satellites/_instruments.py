"""The stacked equations and instruments of dynamic-panel GMM.

Every bank has a row for each period's differenced equation and, in a system, one for each period's
equation in levels. A row that lacks a value is all zeros, and so is an instrument that is missing.

    variable         instruments for the differences       for the levels
    endogenous       its levels at t-2 and before          its change at t-1
    predetermined    its levels at t-1 and before          its change at t
    exogenous        each term's own change                each term itself

The target is endogenous. Levels get a column for each period and lag, or for each lag if collapsed.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._messages import InputError
from .._types import Flags, Floats
from ._equation import CONSTANT
from ._panel import lagged
from ._sample import Sample, require_identified

_MOST_CELLS = 100_000_000  # 800 MB
_MOST_INSTRUMENTS = 5_000  # their weight matrix is decomposed three times


@dataclass(frozen=True, eq=False)
class Stack:
    y: Floats  # banks x rows
    x: Floats  # banks x rows x regressors: the free terms, then the constant and period dummies
    z: Floats  # banks x rows x instruments
    labels: list[str]
    dummies: Floats  # periods x the regressors that follow the free terms
    differenced: Flags  # banks x periods: where the differenced equation is usable


def stack(
    sample: Sample,
    nearest: dict[str, int],
    *,
    system: bool,
    time_effects: bool,
    collapse: bool,
    farthest: int | None,
) -> Stack:
    """`nearest` gives the first valid lag of each variable that is not exogenous."""
    levels = sample.usable
    banks, width = levels.shape
    changes = levels & (lagged(levels.astype(float), 1) == 1)
    if not changes.any():
        raise InputError("No bank has enough consecutive periods to difference. Shorten the lags.")
    dated = np.flatnonzero(levels.any(axis=0))[1:] if system else np.flatnonzero(changes.any(0))
    dated = dated if time_effects else dated[:0]
    dummies = np.hstack([np.ones((width, int(system))), np.eye(width)[:, dated]])
    extras = [CONSTANT] * system + [f"period {period}" for period in sample.panel.periods[dated]]
    x = np.concatenate([sample.x, np.tile(dummies, (banks, 1, 1))], axis=2)

    free = [term for term in sample.equation.terms if term.label not in sample.held]
    exogenous = [column for column, term in enumerate(free) if term.variable not in nearest]
    fixed = list(range(len(free), x.shape[2]))
    sources = [
        lagged(sample.series[name], lag)
        for name, first in nearest.items()
        for lag in range(first, min(width - 1, farthest or width) + 1)
    ]
    ys, xs = [_kept(_change(sample.y), changes)], [_kept(_change(x), changes)]
    # In a system, the dummies' differenced moments follow from those in levels.
    own = xs[0][:, :, exogenous if system else exogenous + fixed]
    z = np.concatenate([_spread(sources, changes, collapse), own], axis=2)
    if system:
        ys.append(_kept(sample.y, levels))
        xs.append(_kept(x, levels))
        sources = [lagged(_change(sample.series[n]), first - 1) for n, first in nearest.items()]
        lower = [_spread(sources, levels, collapse), xs[1][:, :, exogenous + fixed]]
        below = np.concatenate(lower, axis=2)
        z = np.block([[z, np.zeros(below.shape)], [np.zeros(z.shape), below]])
    labels, x = sample.free + extras, np.concatenate(xs, axis=1)
    order = fixed + list(range(len(free)))  # dummies first, so that the error names the driver
    used = np.hstack([changes, levels] if system else [changes])
    cure = "Time effects absorb every macro variable: drop one or the other."
    require_identified(
        x[used][:, order], [labels[i] for i in order], cure if time_effects else "Drop it."
    )
    return Stack(
        np.concatenate(ys, axis=1), x, z[:, :, z.any(axis=(0, 1))], labels, dummies, changes
    )


def _change(values: Floats) -> Floats:
    return values - lagged(values, 1)


def _kept(values: Floats, usable: Flags) -> Floats:
    mask = usable if values.ndim == 2 else usable[:, :, None]
    return np.where(mask & ~np.isnan(values), values, 0.0)


def _spread(sources: list[Floats], usable: Flags, collapse: bool) -> Floats:
    values = _kept(np.stack(sources, axis=2), usable)
    if collapse:
        return values
    periods, which = np.nonzero(values.any(axis=0))
    if len(periods) > _MOST_INSTRUMENTS or usable.size * len(periods) > _MOST_CELLS:
        raise InputError(
            f"{len(periods):,} instruments are too many to work with. "
            "Use collapse=True or max_instrument_lag."
        )
    z = np.zeros((*usable.shape, len(periods)))
    z[:, periods, np.arange(len(periods))] = values[:, periods, which]
    return z
