"""Models by name."""

from __future__ import annotations

from dataclasses import fields
from typing import Any, TypeAlias

from contagion._messages import InputError, suggest
from contagion.propagation._distress import DebtRank, LinearDebtRank
from contagion.propagation._model import Model

_BUILT_IN: list[type[Model]] = [DebtRank, LinearDebtRank]
MODELS = {model.name: model for model in _BUILT_IN}

ModelLike: TypeAlias = "str | Model"


def as_model(model: ModelLike, **settings: Any) -> Model:
    if isinstance(model, Model):
        return model
    if not isinstance(model, str):
        raise InputError(f"{model!r} is no model. Give a name, or an object such as DebtRank().")
    name = model.strip().lower().replace("_", "-")
    if name not in MODELS:
        raise InputError(f"There is no model {model!r}. {suggest(model, MODELS)}")
    known = [field.name for field in fields(MODELS[name])]
    for setting in settings:
        if setting not in known:
            raise InputError(f"{name} has no setting {setting!r}. {suggest(setting, known)}")
    return MODELS[name](**settings)
