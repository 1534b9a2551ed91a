"""Users' files, to clean tables, to networks.

`files` makes sheets of cells from bytes, `cells` reads their text, and `layouts` gives typed rows.
`_returns` turns those into networks, with a register of filings and a ledger; `checks` says what
looks wrong.
"""

from contagion.returns._holdings import holdings_from
from contagion.returns._returns import Returns, read_returns
from contagion.returns._selection import Selection
from contagion.returns._series import read_series, series_from
from contagion.returns._source import Limits, Reading, Source, SourceLike
from contagion.returns._tables import (
    depths_from,
    link_rules_from,
    losses_from,
    read_losses,
    read_table,
    table_from,
    weights_from,
)
from contagion.returns.cells._periods import choose_period

__all__ = [
    "Limits",
    "Reading",
    "Returns",
    "Selection",
    "Source",
    "SourceLike",
    "choose_period",
    "depths_from",
    "holdings_from",
    "link_rules_from",
    "losses_from",
    "read_losses",
    "read_returns",
    "read_series",
    "read_table",
    "series_from",
    "table_from",
    "weights_from",
]
