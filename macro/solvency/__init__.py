"""Solvency: capital ratios under stress, the injections that restore them, and ratings."""

from macro.solvency._hurdles import Hurdles, capital_injection
from macro.solvency._project import project_capital
from macro.solvency._result import SolvencyResult

__all__ = ["Hurdles", "SolvencyResult", "capital_injection", "project_capital"]
