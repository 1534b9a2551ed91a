"""What happens if: a shock, a model and a network, put together."""

from contagion.counterfactuals._models import beside_the_rest, compare_models
from contagion.counterfactuals._sensitivity import sensitivity
from contagion.counterfactuals._solvency import SolvencyContagionResult, solvency_contagion
from contagion.counterfactuals._stress import StressResult, stress
from contagion.counterfactuals._sweep import SweepResult, sweep

__all__ = [
    "SolvencyContagionResult",
    "StressResult",
    "SweepResult",
    "beside_the_rest",
    "compare_models",
    "sensitivity",
    "solvency_contagion",
    "stress",
    "sweep",
]
