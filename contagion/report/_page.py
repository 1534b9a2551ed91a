"""report.html: one file, which asks nothing of the network and runs no script but its own."""

from __future__ import annotations

import base64
import hashlib
import json
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import Any

import jinja2

from contagion.plots._house import house
from contagion.report._content import Image, LiveMap, Report
from contagion.report._layout import laid_out, visible

#: Thousands of markers make an SVG that is slow to open.
_HEAVY_BYTES = 1_500_000


@cache
def _template() -> jinja2.Template:
    return jinja2.Environment(
        loader=jinja2.PackageLoader("contagion.report", "assets"),
        autoescape=True,
        finalize=_visible,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    ).get_template("report.html")


def render_page(report: Report, images: Mapping[str, Image]) -> str:
    blocks = [block for chapter in report.chapters for block in chapter.blocks]
    names = [] if report.brief else ["tables.js"]
    if any(isinstance(block, LiveMap) for block in blocks):
        names += ["vendor/cytoscape.min.js", "map-looks.js", "map.js"]
    assets = files("contagion.report") / "assets"
    scripts = [assets.joinpath(name).read_text(encoding="utf-8") for name in names]
    summary, parts = laid_out(report, images)
    return _template().render(
        report=report,
        summary=summary,
        parts=list(parts),
        house=house(),
        scripts=scripts,
        hashes=[_base64(hashlib.sha256(script.encode()).digest()) for script in scripts],
        kind=lambda block: type(block).__name__,
        source=_source,
        as_data=_as_data,
    )


def _source(image: Image) -> str:
    kind, data = ("png", image.png) if len(image.svg) > _HEAVY_BYTES else ("svg+xml", image.svg)
    return f"data:image/{kind};base64,{_base64(data)}"


def _visible(value: Any) -> Any:
    """Texts with their control characters spelt out. Markup, which is our own, stays as it is."""
    if isinstance(value, Mapping):
        return {_visible(key): _visible(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        if set(map(type, value)) <= {int, float, type(None)}:
            return value
        return [_visible(inner) for inner in value]
    return visible(value) if isinstance(value, str) and not hasattr(value, "__html__") else value


def _base64(data: bytes) -> str:
    return base64.b64encode(data).decode()


def _as_data(data: Mapping[str, Any]) -> str:
    """JSON that cannot end the element that holds it."""
    return json.dumps(_visible(data), separators=(",", ":"), allow_nan=False).replace(
        "<", "\\u003c"
    )
