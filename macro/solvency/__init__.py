"""Solvency: capital ratios under stress, the injections that restore them, and ratings."""

from macro.solvency._hurdles import Hurdles, capital_injection
from macro.solvency._project import project_capital
from macro.solvency._ratings import Soundness, soundness
from macro.solvency._result import SolvencyResult
from macro.solvency._statistics import market_correlations, market_regression, scenario_tests

__all__ = [
    "Hurdles",
    "SolvencyResult",
    "Soundness",
    "capital_injection",
    "market_correlations",
    "market_regression",
    "project_capital",
    "scenario_tests",
    "soundness",
]
