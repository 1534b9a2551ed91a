"""From a history of macro variables to scenarios."""

from ._fit import fit_var
from ._prepare import adf_table, transform_series
from ._scenario import Scenario
from ._var import VARResult

__all__ = ["Scenario", "VARResult", "adf_table", "fit_var", "transform_series"]
