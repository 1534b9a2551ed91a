"""Liquidity risk: a run on deposits, day by day."""

from macro.risks.liquidity._run import LiquidityResult, liquidity_risk

__all__ = ["LiquidityResult", "liquidity_risk"]
