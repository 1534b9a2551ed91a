"""A picture as the files and the captions that a report needs."""

from __future__ import annotations

import os
import struct
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox
from zlib_ng import zlib_ng

from contagion.plots._save import DPI, PAD, rendered
from contagion.plots._style import Picture
from contagion.report._content import Image

#: PNG's filter that keeps each row's difference from the one above.
_UP = 2


def image_of(draw: Callable[[], Figure]) -> Image:
    figure = draw()
    assert isinstance(figure, Picture)
    whole, head = figure.get_tightbbox().padded(PAD), 0.0
    if figure.last_title is not None:
        head = (whole.y1 - figure.last_title.get_window_extent().y0 / figure.dpi) / whole.height
    _pin_labels(figure)
    png, svg = _png(figure, whole), rendered(figure, "svg", whole)
    return Image(png, svg, round(96 * whole.width), *figure.titles, float(head))


def _pin_labels(figure: Picture) -> None:
    """Otherwise each drawing would measure every tick again, to place the name of its axis."""
    for ax in figure.axes:
        for axis in (ax.xaxis, ax.yaxis):
            place = axis.label.get_transform().transform(axis.label.get_position())
            axis.set_label_coords(*ax.transAxes.inverted().transform(place))


def _png(figure: Picture, whole: Bbox) -> bytes:
    """As `plots.save` draws it. A general encoder tries five filters on each row; one will do."""
    with open(os.devnull, "wb") as nowhere:  # noqa: PTH123
        figure.savefig(nowhere, format="rgba", dpi=DPI, bbox_inches=whole)
    canvas: Any = figure.canvas
    pixels = np.asarray(canvas.renderer.buffer_rgba())
    height, width = pixels.shape[:2]
    lines = pixels.reshape(height, -1)
    rows = np.empty((height, 1 + 4 * width), np.uint8)
    rows[:, 0], rows[0, 1:] = _UP, lines[0]
    np.subtract(lines[1:], lines[:-1], out=rows[1:, 1:])
    per_metre = round(DPI / 0.0254)
    chunks = [
        b"IHDR" + struct.pack(">2I5B", width, height, 8, 6, 0, 0, 0),
        b"pHYs" + struct.pack(">2IB", per_metre, per_metre, 1),
        b"IDAT" + zlib_ng.compress(rows.data, 2),
        b"IEND",
    ]
    framed = (
        struct.pack(f">I{len(one)}sI", len(one) - 4, one, zlib_ng.crc32(one)) for one in chunks
    )
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)
