"""report.html: one file, which asks nothing of the network."""

from __future__ import annotations

import base64
from collections.abc import Mapping
from typing import Any

import jinja2
import pandas as pd

from contagion.report._content import Heading, Picture, Report, Table
from contagion.report._formats import SHARES, flat, shown

#: A page is for reading; the file in tables/ has every row.
MOST_ROWS = 250


def render_page(report: Report, images: Mapping[str, bytes]) -> str:
    """The page, with each picture's SVG from `images`."""
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("contagion.report", "assets"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.tests["table"] = lambda block: isinstance(block, Table)
    templates.tests["heading"] = lambda block: isinstance(block, Heading)
    templates.tests["picture"] = lambda block: isinstance(block, Picture)
    sources = {name: base64.b64encode(image).decode() for name, image in images.items()}
    return templates.get_template("report.html").render(report=report, images=sources, cells=_cells)


def _cells(view: pd.DataFrame) -> dict[str, Any]:
    table = flat(view).head(MOST_ROWS)
    columns = [shown(table[name], percent=name in SHARES) for name in table]
    numeric = table.select_dtypes("number").columns
    return {
        "headers": [str(name).replace("_", " ") for name in table],
        "numeric": [name in numeric for name in table],
        "rows": list(zip(*columns, strict=True)),
        "left_out": len(view) - len(table),
    }
