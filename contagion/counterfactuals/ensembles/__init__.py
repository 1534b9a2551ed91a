"""A counterfactual repeated over random networks, shocks and recovery rates."""

from contagion.counterfactuals.ensembles._job import RandomRecovery, RandomShock
from contagion.counterfactuals.ensembles._macro import MacroPaths
from contagion.counterfactuals.ensembles._result import EnsembleResult
from contagion.counterfactuals.ensembles._run import stress_ensemble, sweep_ensemble

__all__ = [
    "EnsembleResult",
    "MacroPaths",
    "RandomRecovery",
    "RandomShock",
    "stress_ensemble",
    "sweep_ensemble",
]
