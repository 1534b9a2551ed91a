"""The ratios that a bank must keep, and the capital that brings it back to them.

If a share q of new capital I goes into assets with a full risk weight, the hurdle h is met when
(K + I) / (RWA + q I) = h, so that I = max(0, h RWA - K) / (1 - q h) (Cihak 2007; Taskinsoy 2018).
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from macro._messages import InputError, listed, require_fraction, suggest

_TIERS = ("cet1", "tier1", "total")


@dataclass(frozen=True, kw_only=True)
class Hurdles:
    """The lowest CET1, Tier 1 and total capital ratios that pass. None leaves a ratio untested.

    >>> Hurdles.preset("malaysia")
    Hurdles(cet1=None, tier1=0.06, total=0.105)
    """

    cet1: float | None = None
    tier1: float | None = None
    total: float | None = None

    def __post_init__(self) -> None:
        given = {tier: getattr(self, tier) for tier in _TIERS if getattr(self, tier) is not None}
        if not given:
            raise InputError("There is no hurdle. Give at least one of cet1, tier1 and total.")
        for tier, value in given.items():
            _require_hurdle(f"The {tier} hurdle", value)

    @classmethod
    def preset(cls, name: str) -> Hurdles:
        """One of basel-iii (with the 2.5% buffer), basel-minimum, malaysia, vietnam, indonesia.

        The last three are the hurdles of Taskinsoy (2018), Vu et al. (2018), and Kurniawati and
        Koesrindartoto (2020), and not those countries' rules of today.
        """
        if name not in _PRESETS:
            raise InputError(f"There are no hurdles called {name!r}. {suggest(name, _PRESETS)}")
        return cls(**_PRESETS[name])

    def __str__(self) -> str:
        named = {"CET1": self.cet1, "Tier 1": self.tier1, "total": self.total}
        return ", ".join(f"{name} {100 * h:g}%" for name, h in named.items() if h is not None)


_PRESETS = {
    "basel-iii": {"cet1": 0.07, "tier1": 0.085, "total": 0.105},
    "basel-minimum": {"cet1": 0.045, "tier1": 0.06, "total": 0.08},
    "malaysia": {"tier1": 0.06, "total": 0.105},
    "vietnam": {"total": 0.09},
    "indonesia": {"total": 0.08},
}


def as_hurdles(value: Hurdles | str | float | Mapping[str, float]) -> Hurdles:
    """Hurdles from a preset's name, a total capital ratio, or a ratio for each tier."""
    if isinstance(value, Hurdles):
        return value
    if isinstance(value, str):
        return Hurdles.preset(value)
    if isinstance(value, Mapping):
        for tier in value:
            if tier not in _TIERS:
                raise InputError(f"There is no hurdle for {tier!r}. {suggest(tier, _TIERS)}")
        return Hurdles(**value)
    return Hurdles(total=value)


def capital_injection(
    capital: ArrayLike, rwa: ArrayLike, hurdle: float = 0.105, reinvested: float = 0.0
) -> Any:
    """The new capital that brings a bank exactly to its hurdle; zero if it is there already.

    max(0, hurdle x rwa - capital) / (1 - reinvested x hurdle), where ``reinvested`` is the share
    of the new capital that becomes risk-weighted assets. Takes numbers, arrays or Series, and
    gives the same kind. Series are matched by label, and a missing figure gives NaN.

    >>> round(capital_injection(8.0, 100.0, hurdle=0.105), 6)
    2.5
    """
    _require_hurdle("hurdle", hurdle)
    require_fraction("reinvested", reinvested)
    index = next((x.index for x in (capital, rwa) if isinstance(x, pd.Series)), None)
    if isinstance(capital, pd.Series) and isinstance(rwa, pd.Series):
        if len(odd := capital.index.symmetric_difference(rwa.index)):
            raise InputError(f"Only one of capital and rwa has {listed(odd)}. Give both for each.")
        rwa = rwa if rwa.index.equals(capital.index) else rwa.reindex(capital.index)
    try:
        held, assets = np.broadcast_arrays(np.asarray(capital, float), np.asarray(rwa, float))
    except (TypeError, ValueError) as error:
        raise InputError("capital and rwa must be numbers, and as many of each.") from error
    if (assets < 0).any():
        raise InputError("rwa is negative. Give risk-weighted assets in money, zero or more.")
    need = np.maximum(hurdle * assets - held, 0) / (1 - reinvested * hurdle)
    if index is not None:
        return pd.Series(need, index, name="injection")
    return need if need.ndim else float(need)


def _require_hurdle(name: str, value: float) -> None:
    require_fraction(name, value)
    if value == 1:
        raise InputError(f"{name} is 1, but must be a fraction below 1: 10.5% is 0.105.")
