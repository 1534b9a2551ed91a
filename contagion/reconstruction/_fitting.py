"""Scale a matrix's rows and columns to given totals, which keeps it nearest in relative entropy.

Iterative proportional fitting does the first part. It crawls when the totals leave little room,
so Newton's method on the logarithms of the scales finishes.
"""

from __future__ import annotations

import numpy as np
from scipy import linalg

from contagion._types import Floats

TOLERANCE = 1e-12
_PASSES = 60


def scaled(weights: Floats, rows: Floats, columns: Floats) -> tuple[Floats, float]:
    """The matrix after proportional fitting, and its rows' largest relative error."""
    across, down = np.ones(len(columns)), np.ones(len(rows))
    for number in range(_PASSES):
        before, down = down, _ratio(rows, weights @ across)
        across = _ratio(columns, down @ weights)
        if number % 4 == 3 and np.abs(down - before).max() <= TOLERANCE * down.min():
            break
        if max(down.max(), across.max()) > 1e100:
            break
    matrix = weights * down[:, None] * across
    return matrix, error(matrix, rows, columns)


def finished(matrix: Floats, rows: Floats, columns: Floats, steps: int) -> Floats | None:
    """The matrix fitted to the totals, or None if that takes more Newton steps than these."""
    for _ in range(steps):
        if error(matrix, rows, columns) <= TOLERANCE:
            # Where the totals force a link to zero, it only tends there.
            return np.where(matrix > 10 * TOLERANCE * np.minimum.outer(rows, columns), matrix, 0)
        lent, borrowed = matrix.sum(axis=1), matrix.sum(axis=0)
        if not (lent.all() and borrowed.all()):
            return None
        reduced = matrix / np.sqrt(lent)[:, None] / np.sqrt(borrowed)
        # Scaling all rows up and all columns down changes nothing; the ridge takes up that slack.
        system = (1 + 1e-13) * np.eye(len(columns)) - reduced.T @ reduced
        wanted = (columns - (rows / lent) @ matrix) / np.sqrt(borrowed)
        across = linalg.lu_solve(linalg.lu_factor(system), wanted) / np.sqrt(borrowed)
        down = (rows - lent - matrix @ across) / lent
        step = np.where(matrix > 0, down[:, None] + across, 0)
        matrix = matrix * np.exp(step / max(1, np.abs(step).max() / 3))
        matrix *= _ratio(rows, matrix.sum(axis=1))[:, None]
        matrix *= _ratio(columns, matrix.sum(axis=0))
    return None


def error(matrix: Floats, rows: Floats, columns: Floats) -> float:
    gaps = np.abs(matrix.sum(axis=1) / rows - 1), np.abs(matrix.sum(axis=0) / columns - 1)
    return float(max(gaps[0].max(), gaps[1].max()))


def _ratio(wanted: Floats, found: Floats) -> Floats:
    return wanted / np.where(found > 0, found, wanted)
