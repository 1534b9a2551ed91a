"""Copies of tables and results under the pseudonyms."""

from __future__ import annotations

import copy
from collections.abc import Collection, Mapping
from functools import partial
from types import FunctionType
from typing import Any

import numpy as np
import pandas as pd

from contagion.network import name_key, natural_order
from contagion.propagation import Model
from contagion.study._anonymise._pseudonyms import PARTIES
from contagion.study._anonymise._texts import Texts

#: Columns that never hold a bank, even if a cell happens to equal an id.
_LABELS = (
    "scenario", "period", "peak_period", "portfolio", "satellite", "ensemble", "what_if", "risk",
    "region", "status", "ring",
)  # fmt: skip
#: Columns of several banks, and what joins them.
_JOINED = {"banks": " + ", "chain": " > "}


class Relabel:
    def __init__(
        self, texts: Texts, groups: Mapping[str, str], attributes: Collection[str]
    ) -> None:
        self._texts, self._groups = texts, groups
        self._labels = {*_LABELS, *attributes}

    def table(self, table: pd.DataFrame, *, ranked: bool) -> pd.DataFrame:
        """In the order of the pseudonyms or, if `ranked`, with ties in that order."""
        new = self.frame(table)
        columns = [table.index.get_level_values(at) for at in range(table.index.nlevels)]
        hidden = [new.index.get_level_values(at) for at in range(new.index.nlevels)]
        if table.index.names == [None] and not self._holds_parties(table.index):
            columns, hidden = [], []
        columns += [pd.Index(column) for _, column in table.items()]
        hidden += [pd.Index(column) for _, column in new.items()]
        parties = [
            at for at, one in enumerate(columns) if one.name in _JOINED or self._holds_parties(one)
        ]
        parties = [at for at in parties if not pd.api.types.is_numeric_dtype(columns[at])]
        # Assets come in the order of their names, which may begin with a bank's.
        parties += [
            at
            for at, one in enumerate(columns)
            if one.name == "asset" and not one.equals(hidden[at])
        ]
        if not parties:
            return new
        blocks = [pd.factorize(column)[0] for column in columns[: parties[0]]]
        figures = [column.to_numpy(float) for _, column in table.select_dtypes("number").items()]
        ranks = []
        if ranked:
            ranks = _falling(figures, [])
            blocks, ranks = ([], ranks) if ranks else (blocks, _falling(figures, blocks))
        keys = [*blocks, *ranks, *(_places(hidden[at]) for at in parties)]
        new = new.iloc[np.lexsort(keys[::-1])]
        return new.reset_index(drop=True) if len(columns) == table.shape[1] else new

    def frame(self, table: pd.DataFrame) -> pd.DataFrame:
        """With every row in its place."""
        new = table.copy(deep=False)
        new.index = self._index(table.index)
        for place, (header, column) in enumerate(table.items()):
            if _is_text(column):
                cells = self._cells(pd.Index(column, name=header, tupleize_cols=False))
                if header in ("name", "short_name") and self._holds_parties(table.index):
                    # Two banks may have one name.
                    cells = cells.where(~table.index.map(self._texts.is_party), new.index)
                new.isetitem(place, pd.Series(cells.array, new.index, dtype=cells.dtype))
        if table.columns.name in PARTIES:
            new.columns = self._index(table.columns)
        else:
            new = new.rename(columns=self._texts.header)
        new.attrs = self.anything(table.attrs)
        return new

    def anything(self, value: Any, field: object = None, seen: dict[int, Any] | None = None) -> Any:
        """What a picture is drawn from, so that it is laid out and shortened without a name."""
        seen = {} if seen is None else seen
        if isinstance(value, str):
            named = field in (*PARTIES, "banks")
            return self._texts.party(value) if named else self._texts.sentence(value)
        if id(value) not in seen:
            # The original is kept too, lest another object take over its id.
            seen[id(value)] = (value, self._copy(value, field, seen))
        return seen[id(value)][1]

    def _copy(self, value: Any, field: object, seen: dict[int, Any]) -> Any:
        each = partial(self.anything, seen=seen)
        if isinstance(value, pd.DataFrame):
            return self.frame(value)
        if isinstance(value, pd.Series):
            new = self.frame(value.to_frame()).iloc[:, 0]
            return new.rename(self._texts.header(value.name))
        if isinstance(value, pd.Index):
            return self._index(value)
        if isinstance(value, Mapping) and not hasattr(value, "_networks"):
            return {each(key): each(item, key) for key, item in value.items()}
        if isinstance(value, list | tuple | set | frozenset):
            items = [each(item, field) for item in value]
            return getattr(value, "_make", type(value))(items)
        if isinstance(value, partial):
            return partial(value.func, *each(value.args), **each(value.keywords))
        ours = type(value).__module__.partition(".")[0] in ("contagion", "macro")
        if isinstance(value, FunctionType) or not (ours or isinstance(value, Model)):
            return value
        clone = copy.copy(value)
        seen[id(value)] = (value, clone)
        for name, item in getattr(value, "__dict__", {}).items():
            vars(clone)[name] = each(item, name)
        for name in getattr(value, "__slots__", ()):
            object.__setattr__(clone, name, each(getattr(value, name), name))
        if isinstance(value, Model):
            caption = self._texts.sentence(repr(value))
            own = {"__repr__": lambda _: caption, "name": self._texts.sentence(value.name)}
            captioned = type("Captioned", (type(value),), own)
            object.__setattr__(clone, "__class__", captioned)
        return clone

    def _index(self, index: pd.Index) -> pd.Index:
        if isinstance(index, pd.MultiIndex):
            levels = [self._index(index.get_level_values(at)) for at in range(index.nlevels)]
            return pd.MultiIndex.from_arrays(levels)
        new = self._cells(index) if _is_text(index) else index
        return new.rename(self._texts.header(index.name))

    def _cells(self, cells: pd.Index) -> pd.Index:
        texts, parties = self._texts, self._holds_parties(cells)

        def hidden(cell: str) -> str:
            if cells.name == "group" and name_key(cell) in self._groups:
                return self._groups[name_key(cell)]
            if cells.name in _JOINED and not texts.is_party(cell):
                joint = _JOINED[cells.name]
                parts = list(map(texts.party, cell.split(joint)))
                return joint.join(natural_order(parts) if cells.name == "banks" else parts)
            return texts.party(cell) if parties else texts.sentence(cell)

        new = {cell: hidden(cell) for cell in _distinct(cells)}
        if all(cell == text for cell, text in new.items()):
            return cells
        return cells.map(lambda cell: new[cell] if isinstance(cell, str) else cell)

    def _holds_parties(self, cells: pd.Index) -> bool:
        if not _is_text(cells) or cells.name in (*PARTIES, *_JOINED):
            return _is_text(cells)
        known = [self._texts.is_party(cell) for cell in _distinct(cells)]
        return cells.name not in self._labels and bool(known) and all(known)


def _is_text(cells: pd.Series | pd.Index) -> bool:
    return cells.dtype == object or isinstance(cells.dtype, pd.StringDtype | pd.CategoricalDtype)


def _distinct(cells: pd.Index) -> list[str]:
    values = cells if cells.dtype == object else cells.unique()
    return list(dict.fromkeys(cell for cell in values.tolist() if isinstance(cell, str)))


def _places(names: pd.Index) -> Any:
    return pd.Index(natural_order(_distinct(names)), dtype=object).get_indexer(names)


def _falling(figures: list[Any], blocks: list[Any]) -> list[Any]:
    """Sort keys for the columns by which the rows of each block are ranked."""
    within = np.all([np.diff(block) == 0 for block in blocks], axis=0)
    steps = ((column, np.diff(np.nan_to_num(column, nan=-1e300)) * within) for column in figures)
    return [-column for column, step in steps if (step <= 0).all() and step.any()]
