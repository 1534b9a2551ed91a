"""Counterparty exposure on derivatives, and the losses that it can bring."""

from macro.risks.counterparty._loss import counterparty_losses
from macro.risks.counterparty._sa_ccr import sa_ccr
from macro.risks.counterparty._simulated import simulated_exposure

__all__ = ["counterparty_losses", "sa_ccr", "simulated_exposure"]
