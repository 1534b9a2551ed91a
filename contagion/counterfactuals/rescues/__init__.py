"""Where should the money go: capital injections that stem contagion."""

from contagion.counterfactuals.rescues._rescue import RescueResult, rescue, rescue_curve

__all__ = ["RescueResult", "rescue", "rescue_curve"]
