"""How connected a system is, who is at its core, and how that changes."""

from contagion.measures._exposures import top_exposures
from contagion.measures._nodes import NODE_MEASURES, measure_changes, node_measures
from contagion.measures._system import system_measures

__all__ = ["NODE_MEASURES", "measure_changes", "node_measures", "system_measures", "top_exposures"]
