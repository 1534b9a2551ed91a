"""Small DataFrames, made quickly. A study makes thousands, and their arithmetic takes less time."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Container, Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray
from pandas.api.internals import create_dataframe_from_blocks

#: With more rows than these, making the frame is a small part of any work on it.
_FEW_ROWS = 5_000


def frame_of(
    columns: Mapping[Any, Any], index: pd.Index | None = None, *, copy: bool = True
) -> pd.DataFrame:
    """`pd.DataFrame(columns, index)`. Without `copy`, it may share memory with the columns."""
    arrays = [_plain(column) for column in columns.values()]
    sizes = {-1 if one is None else len(one) for one in arrays}
    size = max(sizes, default=0) if index is None else len(index)
    index = None if index is None else index.view()
    if sizes != {size} or not 0 < size <= _FEW_ROWS or set(map(type, columns)) != {str}:
        return pd.DataFrame(columns, index, copy=copy)
    blocks, alike = [], defaultdict(list)
    for place, array in enumerate(arrays):
        if isinstance(array, np.ndarray):
            alike[array.dtype].append(place)
        else:
            blocks.append((array.copy(), np.array([place])))
    blocks += [(np.array([arrays[at] for at in own]), np.array(own)) for own in alike.values()]
    rows = pd.RangeIndex(size) if index is None else index
    return create_dataframe_from_blocks(blocks, rows, _headers(tuple(columns)).view())


def among(frame: pd.DataFrame, names: Container[str]) -> list[str]:
    """The frame's columns that have one of these names, in its own order."""
    return [name for name in dict.fromkeys(frame.columns.tolist()) if name in names]


def _plain(column: Any) -> Any:
    """Its array, or None if pandas would have a type to infer or labels to match."""
    array = column.array if isinstance(column, pd.Index) and column.nlevels == 1 else column
    if type(array) is pd.arrays.NumpyExtensionArray:
        array = np.asarray(array)
    if type(array) is np.ndarray:
        return array if array.ndim == 1 and array.dtype.kind in "biuf" else None
    return array if isinstance(array, ExtensionArray) and array.dtype.kind not in "mM" else None


@lru_cache(maxsize=1 << 10)
def _headers(names: tuple[str, ...]) -> pd.Index:
    return pd.Index(names, dtype="str")
