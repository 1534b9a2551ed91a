"""The exposure graph, and a series of them by period."""

from contagion.network._frames import (
    ALIASES,
    MONEY,
    Alias,
    ambiguous,
    as_names,
    as_text,
    find,
    header_key,
    ids_by_name,
    name_key,
    natural_order,
    node_table,
)
from contagion.network._graph import Network
from contagion.network._holdings import checked_holdings, held_by, per_asset
from contagion.network._inner import Inner
from contagion.network._joining import is_money, join_attributes
from contagion.network._large import LARGE_EXPOSURE, against_limits
from contagion.network._rates import Rate, check_rate, per_borrower, per_node
from contagion.network._rows import TAGS, TERMS, UNREADABLE, cover_of, tagged
from contagion.network._series import (
    FILING_COLUMNS,
    LEDGER_COLUMNS,
    NO_MISMATCHES,
    TRACE_COLUMNS,
    NetworkSeries,
    findings_table,
)

__all__ = [
    "ALIASES",
    "FILING_COLUMNS",
    "LARGE_EXPOSURE",
    "LEDGER_COLUMNS",
    "MONEY",
    "NO_MISMATCHES",
    "TAGS",
    "TERMS",
    "TRACE_COLUMNS",
    "UNREADABLE",
    "Alias",
    "Inner",
    "Network",
    "NetworkSeries",
    "Rate",
    "against_limits",
    "ambiguous",
    "as_names",
    "as_text",
    "check_rate",
    "checked_holdings",
    "cover_of",
    "find",
    "findings_table",
    "header_key",
    "held_by",
    "ids_by_name",
    "is_money",
    "join_attributes",
    "name_key",
    "natural_order",
    "node_table",
    "per_asset",
    "per_borrower",
    "per_node",
    "tagged",
]
