"""The banks' holdings of marketable assets, for price shocks and fire sales."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import sparse

from contagion._messages import InputError, listed, warn
from contagion._types import Floats
from contagion.network._frames import as_amounts, as_text, by_key, name_key
from contagion.network._graph import Network
from contagion.network._inner import Inner
from macro._periods import parse_period

#: Holdings with this column may name banks that a period lacks, whose rows are then left out.
WIDER = "_wider"


def checked_holdings(holdings: pd.DataFrame) -> pd.DataFrame:
    """A copy of `bank, asset, amount`."""
    for column in ("bank", "asset", "amount"):
        if column not in holdings or holdings[column].hasnans:
            raise InputError(f"The holdings need a column {column!r}, filled in on every row.")
    amounts = as_amounts(holdings["amount"])
    if (bad := ~(np.isfinite(amounts) & (amounts >= 0))).any():
        banks = listed(holdings["bank"][bad].unique())
        raise InputError(f"A holding of {banks} is negative or not a number. Correct it.")
    return holdings.copy()


def held_by(network: Network, holdings: pd.DataFrame) -> tuple[sparse.csr_array, pd.Index]:
    """Banks by assets in the network's period, and the assets' names."""
    rows, inner = of_period(holdings, network.period), Inner(network)
    if WIDER in rows:
        rows = rows[inner.has_banks(rows["bank"])]
    # Categories keep the order that the user gave them.
    if ordered := isinstance(rows["asset"].dtype, pd.CategoricalDtype):
        rows = rows.sort_values("asset", kind="stable")
    codes, spelt = by_key(rows["asset"].tolist(), sort=not ordered)
    names = pd.Index(list(map(as_text, spelt)), dtype="str", name="asset")
    places = inner.positions(rows["bank"], banks_only=True, parts=True)
    cells = (rows["amount"].to_numpy(float), (places, codes))
    held = sparse.csr_array(cells, shape=(inner.bank_count, len(names)))
    assets = inner.cells("total_assets")[: inner.bank_count]
    if (over := held.sum(axis=1) * (1 - 1e-12) > assets).any():
        raise InputError(
            f"The holdings of {listed(inner.bank_names[over])} are above their total assets. "
            "Check the units, and leave out rows of totals."
        )
    return held, names


def per_asset(given: float | Mapping[str, float] | pd.Series, assets: pd.Index) -> Floats:
    """One number, or a mapping with "*" for the rest. It is NaN where there is none."""
    given = given if isinstance(given, Mapping | pd.Series) else {"*": given}
    values = {name_key(asset): value for asset, value in given.items()}
    found = [values.get(name_key(asset), values.get("*")) for asset in assets.tolist()]
    return np.asarray(pd.to_numeric(found, errors="coerce"), dtype=float)


def of_period(rows: pd.DataFrame, period: pd.Period | None) -> pd.DataFrame:
    if "period" not in rows:
        return rows
    codes, labels = pd.factorize(rows["period"].array, use_na_sentinel=False)
    if pd.notna(labels).sum() + (period is not None) < 2:
        return rows
    ends = [month_end(label) for label in labels]
    known = [] if period is None else [end for end in ends if end <= month_end(period)]
    if not known:
        raise InputError(f"The holdings have no rows at or before the period {period}.")
    rows = rows[(np.array(ends) == max(known))[codes]]
    if max(known) != month_end(period):
        warn(f"For {period}, used the holdings of {rows['period'].iloc[0]}.")
    return rows


def month_end(label: object) -> pd.Period:
    if (period := parse_period(label)) is None:
        raise InputError(f"Cannot read the holdings' period {label!r}. Write it as 2017Q4.")
    return period.asfreq("M", "end")
