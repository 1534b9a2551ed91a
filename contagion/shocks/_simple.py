"""A bank's failure, and losses that are simply given."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from functools import reduce
from operator import add
from typing import Any

import numpy as np
import pandas as pd

from contagion._messages import InputError, counted
from contagion.network import Network, as_names
from contagion.shocks._base import BuiltInShock, FirstRound, Shock, as_table
from contagion.shocks._cross_border import CrossBorderShock


class Failure(BuiltInShock):
    """These banks lose their capital, and their debts are worth the model's `recovery`.

    >>> Failure("A", "B")
    Failure('A', 'B')
    """

    def __init__(self, *banks: str | Iterable[str]) -> None:
        groups = (bank if isinstance(bank, Iterable) else [bank] for bank in banks)
        self.banks = tuple(name for group in groups for name in as_names(group))
        if not self.banks:
            raise InputError("Name at least one bank to fail.")

    def _first_round(self, network: Network) -> FirstRound:
        failed = np.zeros(network._bank_count)
        failed[network._positions(self.banks, banks_only=True)] = 1
        capital = np.maximum(network._figures("capital", "Contagion"), 0)
        return FirstRound({"failure": failed * capital}, {"failed": failed})

    def __repr__(self) -> str:
        return f"Failure({', '.join(map(repr, self.banks))})"


class Losses(Shock):
    """Given losses, in money: a mapping or Series by bank, or a DataFrame with a column a type.

    A table with `bank` and `loss` columns serves too.

    >>> Losses({"A": 14.0, "B": 7.0})
    Losses(2 banks, 21 in all)
    """

    def __init__(self, amounts: Mapping[str, float] | pd.Series | pd.DataFrame) -> None:
        if isinstance(amounts, pd.DataFrame) and "bank" in amounts:
            amounts = amounts.set_index("bank")
        if isinstance(amounts, pd.DataFrame) and "loss" in amounts:
            amounts = amounts["loss"]
        self._amounts = pd.Series(dict(amounts)) if isinstance(amounts, Mapping) else copy(amounts)
        as_table(self._amounts)

    def losses(self, network: Network) -> pd.Series | pd.DataFrame:
        return self._amounts.copy()

    def __repr__(self) -> str:
        total = pd.to_numeric(np.ravel(self._amounts), errors="coerce").sum()
        return f"Losses({counted(len(self._amounts), 'bank')}, {total:,.10g} in all)"


def shock_from(
    fail: Sequence[str], losses: pd.Series | None, cross_border: Mapping[str, Any]
) -> Shock:
    """The sum of the shocks that a command's flags or a study's keys describe."""
    shocks: list[Shock] = []
    if cross_border:
        shocks.append(CrossBorderShock(**cross_border))
    if losses is not None:
        shocks.append(Losses(losses))
    if fail or not shocks:
        shocks.append(Failure(fail))
    return reduce(add, shocks)
