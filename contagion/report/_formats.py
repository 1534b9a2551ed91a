"""Tables as text: at full precision for programs, and rounded for people."""

from __future__ import annotations

import json
import math
from typing import Any

import numpy as np
import pandas as pd

#: Columns of fractions, which pages show as percent.
SHARES = {
    "first_round", "contagion", "distress", "system_loss", "system_loss_without_related",
    "impact", "induced", "vulnerability", "contagion_index", "vulnerability_index",
    "default_frequency",
    "connectivity", "density", "clustering", "directed_clustering", "reciprocity", "core_error",
    "claims_share", "debts_share", "external_share",
    "npl", "npl_start", "npl_peak", "npl_end", "lower", "upper", "coverage",
    "car", "car_start", "car_before", "cet1_ratio", "tier1_ratio", "cet1_ratio_before",
    "tier1_ratio_before", "injection_to_capital", "injection_to_gdp",
    "contagion_share", "contagion_share_without_related", "ratio", "pd",
}  # fmt: skip


def flat(frame: pd.DataFrame) -> pd.DataFrame:
    """The table with a named index as its first columns, and periods as text."""
    frame = frame.reset_index(drop=all(name is None for name in frame.index.names))
    if "period" in frame and frame["period"].dtype != "str":
        codes, periods = pd.factorize(frame["period"].array)
        frame["period"] = pd.array(list(map(str, periods)), "str").take(codes, allow_fill=True)
    return frame


def to_csv(frame: pd.DataFrame) -> str:
    """CSV at full precision. Text that a spreadsheet would run as a formula gets an apostrophe."""
    frame = flat(frame)
    for place, kind in enumerate(frame.dtypes):
        if kind.kind not in "iufb" and any(map(_is_risky, cells := frame.iloc[:, place].tolist())):
            frame.isetitem(place, np.array([_inert(cell) for cell in cells], object))
    if any(map(_is_risky, frame.columns.tolist())) or frame.columns.nlevels > 1:
        frame = frame.rename(columns=_inert)
    return str(frame.to_csv(index=False, lineterminator="\n"))


def to_json(frame: pd.DataFrame) -> str:
    """A list of records, at full precision, with null for what is not defined."""
    table = flat(frame).replace([np.inf, -np.inf], np.nan).astype(object)
    records = table.where(table.notna(), None).to_dict("records")
    return json.dumps(records, ensure_ascii=False, indent=1, default=_plain) + "\n"


def shown(column: pd.Series, *, percent: int | None = None, most: int = 6) -> list[str]:
    """A column's cells for reading, all with the same decimals: `percent` of them, as percent."""
    if pd.api.types.is_float_dtype(column):
        pattern = (
            f"{{:,.{min(decimals(column), most)}f}}" if percent is None else f"{{:.{percent}%}}"
        )
        return [
            "" if math.isnan(value) else _unsigned_zero(pattern.format(value))
            for value in column.tolist()
        ]
    return [_cell(value) for value in column.tolist()]


def decimals(column: pd.Series) -> int:
    """Enough decimals for four figures in the largest value, and none for whole numbers."""
    values = column.to_numpy(float, na_value=np.nan)
    values = np.abs(values[np.isfinite(values)])
    if (values % 1 == 0).all():
        return 0
    return int(np.clip(3 - math.floor(math.log10(values.max())), 0, 6))


def _unsigned_zero(text: str) -> str:
    return text if text.strip("-0.%") else text.lstrip("-")


def _cell(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if value is None or pd.isna(value):
        return ""
    return f"{value:,}" if isinstance(value, int) else str(value)


def _is_risky(cell: Any) -> bool:
    return isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r"))


def _inert(cell: Any) -> Any:
    return f"'{cell}" if _is_risky(cell) else cell


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else str(value)
