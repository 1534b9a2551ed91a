"""Market risks: interest rates and the exchange rate."""

from macro.risks.market._exchange_rate import exchange_rate_losses
from macro.risks.market._interest_rate import interest_rate_losses

__all__ = ["exchange_rate_losses", "interest_rate_losses"]
