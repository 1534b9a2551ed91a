"""The attributes of nodes that become one node: a banking group, a merger, a region."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from contagion._messages import InputError, listed
from contagion.network._frames import MONEY, header_key, node_table

# The further amounts that the risks and soundness indicators read.
_ALSO_MONEY = re.compile(
    r"loans|fxloans|fxrwa|provisions|profit|reserves|bonds|openfxposition|gap\d+m"
    r"|(demand|time)?deposits|(external|other)(assets|liabilities)"
)


def join(
    nodes: pd.DataFrame, links: pd.DataFrame, into: pd.Series
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Nodes and links after each node takes the name that `into` gives it, if any."""
    names = nodes.index.to_series()
    into = into.reindex(nodes.index)
    taken = set(into.dropna()) & set(names[into.isna()])
    if taken:
        raise InputError(
            f"{listed(sorted(taken))} is the name both of a joined node and of a node outside "
            "it. Rename one, or join that node too."
        )
    into = into.fillna(names)
    joined = join_attributes(nodes, into)
    lenders, borrowers = (into.to_numpy()[links[end]] for end in ("lender", "borrower"))
    within = lenders == borrowers
    cancelled = links["amount"][within].groupby(lenders[within]).sum()
    for column in ("total_assets", "interbank_assets", "interbank_liabilities"):
        if column in joined:
            joined[column] -= cancelled.reindex(joined.index, fill_value=0.0)
    is_bank = joined["is_bank"].astype(bool)
    table = node_table(joined.index, joined[is_bank], joined[~is_bank])
    rows = links.assign(
        lender=table.index.get_indexer(lenders), borrower=table.index.get_indexer(borrowers)
    )
    return table, rows[~within]


def join_attributes(table: pd.DataFrame, into: pd.Series) -> pd.DataFrame:
    """Money adds up, one SIB makes a SIB, and text survives where the members agree.

    Any other number could be an amount or a ratio, so a joined node has none.
    """
    groups = table.groupby(np.asarray(into))
    joined = groups.first().where(groups.nunique(dropna=False) == 1)
    for column in table.select_dtypes("number"):
        total = groups[column].sum(skipna=False)
        is_money = column in MONEY or _ALSO_MONEY.fullmatch(header_key(column))
        joined[column] = total if is_money else total.where(groups.size() == 1)
    if "sib" in table:
        joined["sib"] = groups["sib"].any().where(groups["sib"].count() > 0)
    return joined
