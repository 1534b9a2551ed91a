"""Risks. Each takes plain tables, and gives a loss for each bank and its effect on RWA."""

from macro.risks._result import RiskResult

__all__ = ["RiskResult"]
