"""Satellite models: from macro paths to each bank's non-performing loans."""

from ._backtest import Backtest, backtest
from ._gmm import fit_gmm
from ._groups import fit_groups
from ._least_squares import fit_fixed_effects, fit_time_series
from ._satellite import Satellite

__all__ = [
    "Backtest",
    "Satellite",
    "backtest",
    "fit_fixed_effects",
    "fit_gmm",
    "fit_groups",
    "fit_time_series",
]
