"""Credit risk: losses on loans."""

from ._satellite import satellite_losses
from ._sensitivity import large_borrower_losses, npl_losses, sector_losses, underprovisioning_losses

__all__ = [
    "large_borrower_losses",
    "npl_losses",
    "satellite_losses",
    "sector_losses",
    "underprovisioning_losses",
]
