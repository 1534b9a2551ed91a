"""How losses spread: ``loss = first_round_loss + A @ (1 - V)``, in synchronous rounds."""

from contagion.propagation._batch import Engine, Scenarios, Summary, summarise
from contagion.propagation._distress import DebtRank, LinearDebtRank
from contagion.propagation._model import Model, State
from contagion.propagation._registry import MODELS, ModelLike, as_model
from contagion.propagation._rounds import MOST_ROUNDS, Round, settle, spread
from contagion.propagation._system import Channel, System

__all__ = [
    "MODELS",
    "MOST_ROUNDS",
    "Channel",
    "DebtRank",
    "Engine",
    "LinearDebtRank",
    "Model",
    "ModelLike",
    "Round",
    "Scenarios",
    "State",
    "Summary",
    "System",
    "as_model",
    "settle",
    "spread",
    "summarise",
]
