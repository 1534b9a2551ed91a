"""What happens if: a shock, a model and a network, put together."""

from contagion.counterfactuals._models import beside_the_rest, compare_models
from contagion.counterfactuals._scoring import score_reconstruction
from contagion.counterfactuals._sensitivity import sensitivity
from contagion.counterfactuals._stress import StressResult, stress
from contagion.counterfactuals._sweep import SweepResult, sweep
from contagion.counterfactuals.ensembles import (
    EnsembleResult,
    RandomRecovery,
    stress_ensemble,
    sweep_ensemble,
)

__all__ = [
    "EnsembleResult",
    "RandomRecovery",
    "StressResult",
    "SweepResult",
    "beside_the_rest",
    "compare_models",
    "score_reconstruction",
    "sensitivity",
    "stress",
    "stress_ensemble",
    "sweep",
    "sweep_ensemble",
]
