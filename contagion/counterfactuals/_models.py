"""The models side by side."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import pandas as pd

from contagion._messages import InputError, listed, warn
from contagion.counterfactuals._stress import stress
from contagion.network import Network
from contagion.propagation import MODELS, Channel, Model, ModelLike, as_model
from contagion.shocks import ShockLike, as_shock

_CAPITAL_ALONE = ("debtrank", "linear-debtrank", "nonlinear-debtrank", "furfine")


def compare_models(
    network: Network,
    shock: ShockLike,
    *,
    models: Iterable[ModelLike] | None = None,
    channels: Sequence[Channel] = (),
    rounds: int | None = None,
) -> pd.DataFrame:
    """One shock under each model, a row each: by default all the built-in ones, as they come.

    The columns are `first_round, contagion, system_loss, loss, defaults, rounds, converged`, and
    `settings`, which says what each model assumed.
    """
    shock = as_shock(shock)
    chosen = [as_model(model) for model in (_available(network) if models is None else models)]
    if not chosen:
        raise InputError("There are no models to compare. Name some, or leave models out.")
    rows = [
        {
            **stress(network, shock, model=model, channels=channels, rounds=rounds)._totals(),
            "settings": repr(model).removeprefix(model.name).removeprefix("(").removesuffix(")"),
        }
        for model in chosen
    ]
    names = [model.name for model in chosen]
    labels = [model.name if names.count(model.name) == 1 else repr(model) for model in chosen]
    table = pd.DataFrame(rows, index=pd.Index(labels, name="model"))
    table.attrs.update(
        period=str(network.period or ""), shock=repr(shock)[:120], estimated=network.estimated
    )
    return table


def beside_the_rest(model: Model, network: Network) -> list[ModelLike]:
    """This model as it is set, and the other built-in ones as they come."""
    return [model, *(name for name in _available(network) if name != model.name)]


def _available(network: Network) -> list[str]:
    """The built-in models for which the banks table has the data."""
    if not isinstance(network, Network) or "total_assets" in network.banks:
        return list(MODELS)
    left_out = [name for name in MODELS if name not in _CAPITAL_ALONE]
    warn(f"Left out {listed(left_out)}, which need total_assets in the banks table.")
    return list(_CAPITAL_ALONE)
