"""Figures to files that are the same on every run."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from io import BytesIO
from os import PathLike
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.transforms import Bbox

from contagion._messages import InputError
from contagion.plots._lettering import NO_GLYPH, has_placeholders, spelled_out
from contagion.plots._style import Picture

PAD, DPI = 0.15, 300  # inches, and dots an inch
_LAST_FONT = re.compile(rb"""(<(?:text|tspan) [^>]*style="[^"]*')(?=[;"])""")
_UNDATED: dict[str, dict[str, None]] = {
    "png": {"Software": None},
    "svg": {"Date": None, "Creator": None},
    "pdf": {"CreationDate": None, "Creator": None, "Producer": None},
}
# These have no argument in `savefig`. They hold only while the file is drawn.
_SETTINGS: dict[Any, Any] = {
    "svg.hashsalt": "interbank-contagion",  # otherwise ids are random
    "svg.fonttype": "none",  # text stays text, which can be edited
}


def save(figure: Figure, path: str | PathLike[str]) -> None:
    """Write a figure to a file, with no date or random identifier in it.

    Args:
        figure: The matplotlib figure.
        path: The file to write. Its ending sets the format: .png (300 dots an inch), .svg or .pdf.
            Text in an SVG file stays text. An existing file is replaced.

    Examples:
        >>> import pandas as pd
        >>> import contagion as cg
        >>> from contagion import plots
        >>> import pathlib, tempfile
        >>> claims = pd.DataFrame({"lender": ["A"], "borrower": ["B"], "amount": [40]})
        >>> banks = pd.DataFrame({"bank": ["A", "B"], "capital": [150, 50]})
        >>> network = cg.Network.from_frames(claims, banks)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     plots.save(plots.network_map(network), pathlib.Path(folder, "map.svg"))
        ...     [file.name for file in pathlib.Path(folder).iterdir()]
        ['map.svg']
    """
    target = Path(path)
    kind = target.suffix.lower().lstrip(".")
    if kind not in _UNDATED:
        raise InputError(f"{target}: a picture's name must end in .png, .svg or .pdf.")
    # Drawn in memory first, so that a failure leaves an earlier file as it was.
    image = rendered(figure, kind)
    try:
        target.write_bytes(image)
    except OSError as error:
        raise InputError(
            f"{target} cannot be written: {error.strerror}. Choose a folder that exists and that "
            "you may write to, and close the file if it is open."
        ) from error


def rendered(figure: Figure, kind: str, whole: Bbox | None = None) -> bytes:
    """`whole` is the part to show, in inches, if that is known already."""
    if kind == "pdf":
        # Publishers prefer TrueType to Type 3, but fallback fonts are often not TrueType.
        fallback = any(len(text.get_fontfamily()) > 1 for text in figure.findobj(Text))
        with matplotlib.rc_context({"pdf.fonttype": 3 if fallback else 42}):
            return _saved(figure, kind, whole)
    image = _saved(figure, kind, whole)
    if kind == "png":
        return image
    # Finding a figure's texts is slow, and few have placeholders.
    if NO_GLYPH.encode() in image:
        with _left_to_the_viewer(list(filter(has_placeholders, figure.findobj(Text)))):
            image = _saved(figure, kind, whole)
    # A reader who lacks the font would otherwise get one with serifs.
    return _LAST_FONT.sub(rb"\1, Verdana, sans-serif", image)


def _saved(figure: Figure, kind: str, whole: Bbox | None) -> bytes:
    image = BytesIO()
    # "tight" draws the figure twice, which only one with a layout still to work out needs.
    fitted = isinstance(figure, Picture) and figure.get_layout_engine() is None
    # zlib's usual level takes up to a third of the time, for a file a little smaller.
    options: dict[str, Any] = {"pil_kwargs": {"compress_level": 3}} if kind == "png" else {}
    with matplotlib.rc_context(_SETTINGS):
        figure.savefig(
            image,
            format=kind,
            dpi=DPI,
            bbox_inches=whole or (figure.get_tightbbox().padded(PAD) if fitted else "tight"),
            pad_inches=PAD,
            metadata=_UNDATED[kind],
            **options,
        )
    return image.getvalue()


@contextmanager
def _left_to_the_viewer(texts: list[Text]) -> Iterator[None]:
    """Write these with all their letters, since the viewer may have the font that this machine
    lacks.
    """
    for text in texts:
        vars(text)["draw"] = partial(_draw_spelled_out, text)
    try:
        yield
    finally:
        for text in texts:
            del vars(text)["draw"]


def _draw_spelled_out(text: Text, renderer: RendererBase) -> None:
    drawn = text.get_text()
    text.set_text(spelled_out(text))
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
            type(text).draw(text, renderer)
    finally:
        text.set_text(drawn)
