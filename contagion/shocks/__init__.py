"""Shocks. Each is a first-round loss for every bank, so any shock runs under any model."""

from contagion.shocks._base import FirstRound, Shock
from contagion.shocks._cross_border import CrossBorderShock
from contagion.shocks._simple import Failure, Losses, shock_from

__all__ = ["CrossBorderShock", "Failure", "FirstRound", "Losses", "Shock", "shock_from"]
