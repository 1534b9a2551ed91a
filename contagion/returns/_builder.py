"""One period's claims, with the nodes' tables, as a network."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from contagion._messages import counted, listed
from contagion._types import Flags, Ints
from contagion.network import TAGS, TERMS, Network, node_table
from contagion.returns._banks import banks_in
from contagion.returns._names import Names
from contagion.returns._source import Reading
from contagion.returns.checks._sizes import check_network


@dataclass
class Builder:
    #: The categories of the claims' lenders and borrowers.
    names: pd.Index
    banks: pd.DataFrame | None
    counterparties: pd.DataFrame | None
    central_bank: str | None
    reading: Reading
    mergers: Names
    _known: dict[object, tuple[pd.DataFrame, Ints]] = field(default_factory=dict)

    def network(self, rows: pd.DataFrame, period: pd.Period | None) -> Network:
        codes = {end: rows[end].array.codes.astype(np.intp) for end in ("lender", "borrower")}
        present = np.zeros(len(self.names), dtype=bool)
        present[codes["lender"]] = present[codes["borrower"]] = True
        nodes, places = self._nodes(present, period)
        columns = {end: places[codes[end]] for end in codes} | {"amount": rows["amount"].to_numpy()}
        for tag in TAGS:
            if tag in rows:
                cells = rows[tag].values
                columns[tag] = cells if cells.dtype == bool else pd.array(cells, "str")
        columns |= {term: rows[term].to_numpy(float) for term in TERMS if term in rows}
        if self.central_bank is not None:
            nodes = nodes.copy()
            _add_placements(nodes, rows, self.central_bank, period, self.reading)
            linked = (columns["lender"] >= 0) & (columns["borrower"] >= 0)
            columns = {name: column[linked] for name, column in columns.items()}
        network, dropped = Network._build(nodes, columns, period=period)
        when = None if period is None else str(period)
        found = (*dropped, *check_network(network))
        self.reading.findings += [replace(finding, period=when) for finding in found]
        return network

    def _nodes(self, present: Flags, period: pd.Period | None) -> tuple[pd.DataFrame, Ints]:
        """The node table, and each name's place in it. Periods with the same nodes share one."""
        dated = self.banks is not None and ("period" in self.banks or self.mergers.dated)
        key = (present.tobytes(), period if dated else None)
        if key not in self._known:
            linked = [name for name in self.names[present].tolist() if name != self.central_bank]
            banks = self.banks
            if banks is not None:
                if self.central_bank is not None:
                    banks = banks[banks["bank"] != self.central_bank]
                banks = banks_in(banks, period, linked, self.reading, self.mergers)
            nodes = node_table(linked, banks, self.counterparties)
            self.reading.limits._require("nodes", len(nodes), f"A network of {len(nodes):,} nodes")
            self._known[key] = nodes, nodes.index.get_indexer(self.names)
        return self._known[key]


def _add_placements(
    nodes: pd.DataFrame,
    rows: pd.DataFrame,
    central_bank: str,
    period: pd.Period | None,
    reading: Reading,
) -> None:
    """Claims on the central bank fill `central_bank_placements` where the banks table does not."""
    placed = rows[rows["borrower"] == central_bank].groupby("lender", observed=True)["amount"].sum()
    placed = placed.set_axis(placed.index.astype("str")).reindex(nodes.index, fill_value=0.0)
    placed = placed.where(nodes["is_bank"])
    stated = nodes.get("central_bank_placements", pd.Series(np.nan, nodes.index))
    nodes["central_bank_placements"] = stated.fillna(placed)
    reading.note("central bank", f"Claims on {central_bank} are placements, not links.")
    if (differ := (stated - placed).abs() > 1e-6 * stated).any():
        reading.warning(
            "placements",
            f"Claims on {central_bank} differ from central_bank_placements in the banks table "
            f"for {listed(nodes.index[differ])}. The banks table's figures were used.",
            period,
        )
    if lent := int(((rows["lender"] == central_bank) & (rows["amount"] != 0)).sum()):
        reading.warning(
            "central bank lending",
            f"Left out {counted(lent, 'row')} of lending by the central bank {central_bank}.",
            period,
        )
