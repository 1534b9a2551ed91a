"""Credit risk: losses on loans."""

from ._expected_loss import erw_car, pd_lgd_losses, qis5
from ._formulas import irb_risk_weight, stress_lgd, stress_pd
from ._monte_carlo import loss_distribution, simulate_losses
from ._satellite import satellite_losses
from ._sensitivity import large_borrower_losses, npl_losses, sector_losses, underprovisioning_losses

__all__ = [
    "erw_car",
    "irb_risk_weight",
    "large_borrower_losses",
    "loss_distribution",
    "npl_losses",
    "pd_lgd_losses",
    "qis5",
    "satellite_losses",
    "sector_losses",
    "simulate_losses",
    "stress_lgd",
    "stress_pd",
    "underprovisioning_losses",
]
