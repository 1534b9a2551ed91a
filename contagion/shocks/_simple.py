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
from contagion.network import Inner, Network, as_names, header_key
from contagion.shocks._base import BuiltInShock, FirstRound, Shock, as_table
from contagion.shocks._cross_border import CrossBorderShock

#: Headers that are no type of loss.
_NO_TYPES = ("period", "year", "date", "loss", "total", "totalloss", "totallosses")


class Failure(BuiltInShock):
    """Banks fail: they lose their capital, and claims on them are worth the model's `recovery`.

    An external node, such as a country or a foreign bank, can fail too. It has no capital here, so
    the banks' losses on it are the first round. Under `Funding` it also withdraws what it has lent.

    Args:
        *banks: The names of the banks or external nodes, one by one or in a list.

    Examples:
        B fails, and A loses all of its claim of 40.

        >>> import contagion as cg
        >>> import pandas as pd
        >>> claims = pd.DataFrame({"lender": ["A"], "borrower": ["B"], "amount": [40]})
        >>> banks = pd.DataFrame({"bank": ["A", "B"], "capital": [100, 100]})
        >>> network = cg.Network.from_frames(claims, banks)
        >>> cg.stress(network, cg.Failure("B")).banks["loss"].to_dict()
        {'A': 40.0, 'B': 100.0}
    """

    def __init__(self, *banks: str | Iterable[str]) -> None:
        groups = (bank if isinstance(bank, Iterable) else [bank] for bank in banks)
        self.banks = tuple(name for group in groups for name in as_names(group))
        if not self.banks:
            raise InputError("Name at least one bank to fail.")

    def _first_round(self, network: Network) -> FirstRound:
        inner = Inner(network)
        failed, banks = np.zeros(len(inner.nodes)), inner.bank_count
        failed[inner.positions(self.banks, banks_only=banks == len(failed))] = 1
        outside = {"failed": failed[banks:]} if failed[banks:].any() else {}
        if not failed[:banks].any():
            return FirstRound({"external_failure": np.zeros(banks)}, outside=outside)
        capital = np.maximum(inner.figures("capital", "Contagion"), 0)
        parts, effects = {"failure": failed[:banks] * capital}, {"failed": failed[:banks]}
        return FirstRound(parts, effects, outside=outside)

    def __repr__(self) -> str:
        return f"Failure({', '.join(map(repr, self.banks))})"


class Losses(Shock):
    """First-round losses that you give, in money.

    Args:
        amounts: A mapping or Series by bank; a DataFrame by bank with a column for each type of
            loss; or a table with the columns `bank` and `loss`. Beside `loss`, no other column is
            read. A bank that is left out loses nothing.

    Examples:
        >>> import contagion as cg
        >>> cg.Losses({"A": 14.0, "B": 7.0})
        Losses(2 banks, 21 in all)
    """

    def __init__(self, amounts: Mapping[str, float] | pd.Series | pd.DataFrame) -> None:
        if isinstance(amounts, pd.DataFrame):
            amounts = _by_bank(amounts)
        self._amounts = pd.Series(dict(amounts)) if isinstance(amounts, Mapping) else copy(amounts)
        as_table(self._amounts)

    def losses(self, network: Network) -> pd.Series | pd.DataFrame:
        return self._amounts.copy()

    def __repr__(self) -> str:
        total = pd.to_numeric(np.ravel(self._amounts), errors="coerce").sum()
        return f"Losses({counted(len(self._amounts), 'bank')}, {total:,.10g} in all)"


def _by_bank(table: pd.DataFrame) -> pd.Series | pd.DataFrame:
    # In a table that is already by bank, "Bank" may be a type of loss.
    unnamed = isinstance(table.index, pd.RangeIndex) and table.index.name is None
    banks = [one for one in table if one == "bank" or (unnamed and header_key(one) == "bank")]
    if banks:
        table = table.set_index("bank" if "bank" in banks else banks[0])
    if "loss" in table:
        return table["loss"]
    for header in table if table.shape[1] > 1 else ():
        if header_key(header) in _NO_TYPES:
            raise InputError(
                f"The losses' column {header!r} would be added to the others as a type of loss. "
                "Leave it out, or head the one column that counts 'loss'."
            )
    return table


def shock_from(
    fail: Sequence[str],
    losses: pd.Series | None,
    cross_border: Mapping[str, Any],
    prices: Shock | None = None,
) -> Shock:
    """The sum of the shocks that a command's flags or a study's keys describe."""
    shocks: list[Shock] = []
    if cross_border:
        shocks.append(CrossBorderShock(**cross_border))
    if losses is not None:
        shocks.append(Losses(losses))
    if prices is not None:
        shocks.append(prices)
    if fail or not shocks:
        shocks.append(Failure(fail))
    return reduce(add, shocks)
