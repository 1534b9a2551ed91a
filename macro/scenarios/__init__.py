"""From a history of macro variables to scenarios."""

from ._fit import fit_var
from ._scenario import Scenario
from ._var import VARResult

__all__ = ["Scenario", "VARResult", "fit_var"]
