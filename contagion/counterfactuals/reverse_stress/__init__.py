"""What would break the system: from a loss, back to the shock."""

from contagion.counterfactuals.reverse_stress._macro import MacroReverseResult, reverse_macro
from contagion.counterfactuals.reverse_stress._scale import ReverseResult, reverse, reverse_frontier
from contagion.counterfactuals.reverse_stress._sets import critical_sets

__all__ = [
    "MacroReverseResult",
    "ReverseResult",
    "critical_sets",
    "reverse",
    "reverse_frontier",
    "reverse_macro",
]
