"""What would break the system: from a loss, back to the shock."""

from contagion.counterfactuals.reverse_stress._scale import ReverseResult, reverse, reverse_frontier
from contagion.counterfactuals.reverse_stress._sets import critical_sets

__all__ = ["ReverseResult", "critical_sets", "reverse", "reverse_frontier"]
