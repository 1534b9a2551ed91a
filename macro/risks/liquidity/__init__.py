"""Liquidity risk: a run on deposits, day by day."""

from macro.risks.liquidity._run import LiquidityResult, deposit_run_losses

__all__ = ["LiquidityResult", "deposit_run_losses"]
