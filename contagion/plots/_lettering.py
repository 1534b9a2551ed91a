"""Users' names as text: never mathematics, and in whichever installed font has their letters."""

from __future__ import annotations

import re
import unicodedata
from functools import cache
from typing import Any

from matplotlib import font_manager
from matplotlib.text import Text

from contagion._messages import counted, listed, warn
from contagion.plots._house import house

# It comes with matplotlib, so a picture looks the same on every machine.
FAMILY = "DejaVu Sans"
NO_GLYPH = "\N{REPLACEMENT CHARACTER}"
# Starts an artist's label. The underscore keeps it out of legends.
_STANDS_FOR = "_placeholders stand for "


class Lettering:
    """The text of one picture. It gathers the letters that no font has, to warn of them once."""

    def __init__(self) -> None:
        self._missing: set[str] = set()

    def text(self, text: object) -> str:
        """Text that can be drawn."""
        letters = _letters(text)
        missing = {letter for letter in letters if _family_with(letter) is None}
        self._missing |= missing
        return "".join(NO_GLYPH if letter in missing else letter for letter in letters)

    def warn_of_missing(self) -> None:
        if self._missing:
            codes = (f"U+{ord(letter):04X}" for letter in sorted(self._missing))
            warn(
                f"No installed font has {counted(len(self._missing), 'character')} in this "
                f"picture ({listed(codes)}), so PNG and PDF files show a placeholder. Install a "
                "font for that script, such as one of the Noto family, and delete the fontlist "
                "file in matplotlib.get_cachedir()."
            )


def usual_families() -> list[str]:
    font = house().font
    return (
        [font, FAMILY] if font is not None and font != FAMILY and is_installed(font) else [FAMILY]
    )


def is_installed(font: str) -> bool:
    return font in _families()


def literal(*texts: str) -> dict[str, Any]:
    """Text properties that draw these texts letter for letter."""
    needed = {_family_with(letter) or FAMILY for letter in set("".join(texts))}
    families = [*usual_families(), *sorted(needed - {FAMILY})]
    return {"fontfamily": families, "parse_math": False, "usetex": False}


def spelling(text: object) -> str:
    """The label by which a drawn text remembers the letters behind its placeholders."""
    hidden = [
        # XML forbids surrogates and some unassigned codes.
        NO_GLYPH if unicodedata.category(letter) in ("Cs", "Cn") else letter
        for letter in _letters(text)
        if letter == NO_GLYPH or _family_with(letter) is None
    ]
    return _STANDS_FOR + "".join(hidden) if hidden else ""


def has_placeholders(text: Text) -> bool:
    return str(text.get_label()).startswith(_STANDS_FOR)


def spelled_out(text: Text) -> str:
    """A drawn text with the letters back in place of its placeholders."""
    hidden = iter(str(text.get_label()).removeprefix(_STANDS_FOR))
    return re.sub(NO_GLYPH, lambda _: next(hidden, NO_GLYPH), text.get_text())


def _letters(text: object) -> list[str]:
    # Control characters have no glyph, and would make an SVG file invalid.
    return [
        " " if unicodedata.category(letter) == "Cc" and letter != "\n" else letter
        for letter in unicodedata.normalize("NFC", str(text))
    ]


@cache
def _family_with(letter: str) -> str | None:
    if letter.isascii():
        return FAMILY
    return next((name for name in _families() if _font(name).get_char_index(ord(letter))), None)


@cache
def _families() -> list[str]:
    """Upright families, the plainest first."""
    names = {
        font.name
        for font in font_manager.fontManager.ttflist
        # Last Resort has a box for every letter, and TeX's fonts put symbols at letters' codes.
        if font.style == "normal"
        and not font.name.startswith(("Last Resort", "LastResort", "cm", "STIXNonUni", "."))
        and "Color" not in font.name
        and font.weight in (400, "normal", "regular")
    }
    return sorted(
        names, key=lambda name: (name != FAMILY, "Sans" not in name, "Mono" in name, name)
    )


def _font(family: str) -> Any:
    return font_manager.get_font(
        font_manager.findfont(font_manager.FontProperties(family=[family]))
    )
