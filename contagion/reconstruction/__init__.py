"""Networks estimated from each bank's total interbank assets and liabilities."""

from contagion.reconstruction._reconstruction import METHODS, Reconstruction, reconstruct

__all__ = ["METHODS", "Reconstruction", "reconstruct"]
