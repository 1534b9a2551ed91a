"""Deviations from a path, as narratives and overlays state them.

A shift is added in the variable's own units. A relative deviation d multiplies the level behind
the variable by 1 + d. If the variable is a growth rate over n periods, one plus that rate is
therefore multiplied by ``(1 + d[t]) / (1 + d[t-n])``: a lasting fall in prices is a passing fall
in their growth.
"""

from __future__ import annotations

import numbers
from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

from .._messages import InputError, suggest, warn
from .._periods import periods_per_year, require_variables
from .._types import Floats

Sizes: TypeAlias = Mapping[str, float | Sequence[float]]

_MEASURES = ("level", "log", "growth", "annualised", "yoy", "log_growth", "log_yoy")


def deviations(
    paths: pd.DataFrame,
    history: pd.DataFrame | None,
    shifts: Sizes | None,
    relative: Sizes | None,
    measured: Mapping[str, str] | None,
    per: str,
) -> pd.DataFrame:
    """What to add to each of the named variables in each period."""
    shifts, relative, measured = shifts or {}, relative or {}, measured or {}
    if not shifts and not relative:
        raise InputError("Nothing deviates. Give shifts, relative, or both.")
    if per not in ("year", "period"):
        raise InputError(f"per is {per!r}, but must be 'year' or 'period'.")
    require_variables([*shifts, *relative], paths, "the scenario")
    for name in shifts.keys() & relative.keys():
        raise InputError(f"{name!r} is in both shifts and relative. Keep one.")
    for name in measured.keys() - relative.keys():
        raise InputError(f"{name!r} is in measured, which applies only to variables in relative.")
    repeat = periods_per_year(paths.index) if per == "year" else 1
    added = {name: _by_period(name, size, len(paths), repeat) for name, size in shifts.items()}
    for name in shifts if history is not None else ():
        _warn_if_out_of_scale(name, added[name], history)
    for name, size in relative.items():
        past = history[name] if history is not None and name in history else paths[name]
        factor = 1 + _by_period(name, size, len(paths), repeat)
        if (factor <= 0).any():
            raise InputError(
                f"The relative deviation of {name!r} is {size}, but must be a fraction above -1: "
                "a fall of 24% is -0.24."
            )
        if name not in measured and min(past.min(), paths[name].min()) <= 0:
            raise InputError(
                f"{name!r} is not always positive, so it does not look like a level. Say what it "
                f"is, as in measured={{{name!r}: 'yoy'}}, or give its deviation in shifts."
            )
        added[name] = _relative(paths[name], past, factor, measured.get(name, "level"))
    return pd.DataFrame(added, paths.index)


def _warn_if_out_of_scale(name: str, shift: Floats, history: pd.DataFrame) -> None:
    """A shift in fractions on a history in percent, or the reverse, is off by a factor of 100."""
    usual, size = history[name].std() if name in history else np.nan, np.abs(shift).max()
    if size and (size < usual / 20 or size > 30 * usual):
        warn(
            f"The shift in {name!r} is at most {size:.3g}, but its history has a standard "
            f"deviation of {usual:.3g}. Is one in percent and the other a fraction?"
        )


def _by_period(name: str, size: float | Sequence[float], steps: int, repeat: int) -> Floats:
    items = list(size) if np.iterable(size) and not isinstance(size, Mapping) else [size]
    if not items or not all(isinstance(i, numbers.Real) and np.isfinite(float(i)) for i in items):
        raise InputError(
            f"The deviation of {name!r} is {size!r}, but must be a number (permanent) or a list "
            "of numbers (temporary)."
        )
    sizes = np.array(items, dtype=float)
    if not np.iterable(size):
        return np.full(steps, sizes[0])
    if (len(items) - 1) * repeat >= steps:
        warn(
            f"The scenario ends before the last of the {len(items)} deviations of {name!r} begins. "
            "Lengthen it or, if they are by period and not by year, give per='period'."
        )
    return np.concatenate([np.repeat(sizes, repeat), np.zeros(steps)])[:steps]


def _relative(path: pd.Series, past: pd.Series, factor: Floats, measure: str) -> Floats:
    if measure not in _MEASURES:
        raise InputError(f"{path.name!r} is measured as {measure!r}. {suggest(measure, _MEASURES)}")
    values: Floats = path.to_numpy()
    if measure == "level":
        return values * (factor - 1)
    if measure == "log":
        return np.log(factor)
    if past.abs().median() > 1:
        raise InputError(
            f"{path.name!r} is typically {past.abs().median():.3g}, which looks like percent. "
            "measured needs growth as a fraction: divide the series by 100, or use shifts."
        )
    year = periods_per_year(path.index)
    span = year if measure.endswith("yoy") else 1
    change: Floats = factor / np.concatenate([np.ones(span), factor])[: len(factor)]
    if measure.startswith("log"):
        return np.log(change)
    return (1 + values) * (change ** (year if measure == "annualised" else 1) - 1)
