"""Why a loss is what it is."""

from contagion.counterfactuals.explanation._explain import Explanation, explain

__all__ = ["Explanation", "explain"]
