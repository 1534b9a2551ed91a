"""The exposure graph, and a series of them by period."""

from contagion.network._frames import (
    MONEY,
    as_text,
    find,
    header_key,
    name_key,
    natural_order,
    node_table,
)
from contagion.network._graph import Network
from contagion.network._joining import join_attributes
from contagion.network._rows import TAGS
from contagion.network._series import NetworkSeries

__all__ = [
    "MONEY",
    "TAGS",
    "Network",
    "NetworkSeries",
    "as_text",
    "find",
    "header_key",
    "join_attributes",
    "name_key",
    "natural_order",
    "node_table",
]
