"""A guard against values in other units than the history's, such as percent for fractions."""

from __future__ import annotations

import pandas as pd

from .._messages import warn

# In widths of the history's range. A crisis seldom lies this far outside it; a value that is a
# hundred times too large nearly always does.
_TOO_FAR = 5


def warn_of_units(values: pd.DataFrame, history: pd.DataFrame) -> None:
    """Warn of each variable that strays far outside all that its history has seen."""
    for name in values.columns.intersection(history.columns):
        low, high = history[name].min(), history[name].max()
        excess = (values[name] - values[name].clip(low, high)).abs()
        if high > low and excess.max() > _TOO_FAR * (high - low):
            period = excess.idxmax()
            warn(
                f"{name!r} is {values[name][period]:.4g} in {period}, but its history lies between "
                f"{low:.4g} and {high:.4g}. Check that both are in the same units."
            )
