"""Market risks: interest rates and the exchange rate."""

from macro.risks.market._exchange_rate import exchange_rate_risk
from macro.risks.market._interest_rate import interest_rate_risk

__all__ = ["exchange_rate_risk", "interest_rate_risk"]
