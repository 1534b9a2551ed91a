"""Users' files, to clean tables, to networks.

`_files` finds the bytes; `_text` and `_workbooks` make sheets of cells from them; `_headers` says
which column is which; `_body` sets aside titles, notes and totals; `_numbers`, `_periods` and
`_names` read the cells. `_typed` and `_layouts` then give typed tables, and `_returns` networks.
"""

from contagion.returns._periods import choose_period
from contagion.returns._returns import Returns, read_returns
from contagion.returns._selection import Selection
from contagion.returns._source import Limits, Reading, Source, SourceLike
from contagion.returns._tables import (
    holdings_from,
    link_rules_from,
    losses_from,
    read_losses,
    read_series,
    read_table,
    series_from,
    table_from,
)

__all__ = [
    "Limits",
    "Reading",
    "Returns",
    "Selection",
    "Source",
    "SourceLike",
    "choose_period",
    "holdings_from",
    "link_rules_from",
    "losses_from",
    "read_losses",
    "read_returns",
    "read_series",
    "read_table",
    "series_from",
    "table_from",
]
