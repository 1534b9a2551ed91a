"""Units of money, as headers and titles state them."""

from __future__ import annotations

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

_SCALES = {
    1.0: r"units?|ones|actuals?",
    1e3: r"0{3}s?|1[,.' ]?000s?|k|th|thous|thousands?|tsd|tausend|milliers|miles|migliaia|ribuan?",
    1e5: r"lakhs?",
    1e6: r"0{3}[,.' ]?0{3}s?|m|mm|mn|mln|mio|mill|millions?|millionen|millones|milioni|juta(an)?",
    1e7: r"crores?",
    1e9: r"b|bn|bln|bil|billions?|mrd|milliarden?|milliards?|miliardi|mili?[ay]+r",
    1e12: r"tn|trn|trillions?|triliun",
}
_NAMES = {
    1.0: "units", 1e3: "thousands", 1e5: "lakhs", 1e6: "millions", 1e7: "crores", 1e9: "billions",
    1e12: "trillions",
}  # fmt: skip
_SIGNS = {
    "€": "EUR",
    "euro": "EUR",
    "euros": "EUR",
    "£": "GBP",
    "us$": "USD",
    "rm": "MYR",
    "rp": "IDR",
}
#: Three capitals that are no currency.
_NOT_MONEY = {"RWA", "CET", "NET", "ALL", "NPL", "EAD", "IRB", "AVG", "YTD", "OLD", "NEW", "EBA"}
_FILLERS = re.compile(
    r"all|amounts?|figures|values|data|are|is|stated|expressed|reported|shown|in|en|dalam|of|de|d"
    r"|units?|currency|local|national|domestic|beträge|angaben|montants|importes|us|dollars?|[$¥]"
)
_GAP = re.compile(r"\s*(?:[(\[]|, |; | - | / |\bin )|[ _]")
#: In letters. A "header" may be a whole line of figures, split at the wrong mark.
_LONGEST_UNIT = 200


class Unit(NamedTuple):
    """A scale, such as 1000, and a currency. Either may be unstated."""

    scale: float | None = None
    currency: str | None = None

    def __str__(self) -> str:
        return " ".join(filter(None, (self.currency, _NAMES.get(self.scale or 0))))


@lru_cache(maxsize=4096)
def read_unit(text: str) -> Unit | None:
    """The unit, if the text says that and nothing else.

    >>> [str(read_unit(text)) for text in ("Amounts in ISD thousands", "€m", "RM'000", "Loans")]
    ['ISD thousands', 'EUR millions', 'MYR thousands', 'None']
    """
    text = re.sub(
        r"\bT(?=(?:EUR|CHF|USD)\b)|^[kKM](?=[A-Z]{3}$)",
        lambda m: f"{m[0]} ".replace("T", "k"),
        text,
    )
    text = re.sub(r"(?<=[A-Z]{3})(?=(?:m|mn|bn|k)\b)", " ", text)
    words = re.findall(r"(?i)us\$|[^\W\d_]+|\d(?:[\d,.' ]*\d)?s?|[$€£¥%]", text)
    scales, currencies = [], []
    for word in words:
        low = word.casefold()
        if found := [scale for scale, spelt in _SCALES.items() if re.fullmatch(spelt, low)]:
            scales += found
        elif low in _SIGNS or (re.fullmatch("[A-Z]{3}", word) and word not in _NOT_MONEY):
            currencies.append(_SIGNS.get(low, word))
        elif not _FILLERS.fullmatch(low):
            return None
    # "Unit: millions" names the scale once.
    scales = [scale for scale in scales if scale != 1] or scales[:1] * (
        not currencies or ":" not in text
    )
    if len(scales) > 1 or len(set(currencies)) > 1 or not (scales or currencies):
        return None
    if words in (["b"], ["B"]):  # a footnote's mark
        return None
    return Unit(scales[0] if scales else None, currencies[0] if currencies else None)


@lru_cache(maxsize=4096)
def split_unit(header: str) -> tuple[str, Unit | None]:
    """A header or a title without the unit that ends it, and that unit.

    >>> split_unit("Loans (ISD m)")
    ('Loans', Unit(scale=1000000.0, currency='ISD'))
    """
    for gap in _GAP.finditer(header, len(header) - _LONGEST_UNIT):
        name, rest = header[: gap.start()], header[gap.end() :]
        # A bare letter or code after a space, as in "Tier B" or "gap 3 m", is no unit.
        marked = gap[0].strip(" _") or re.search(
            r"(?i)[$€£].|000|illion|thous|[ _](m|mn|bn|k)$", rest
        )
        if name and marked and (unit := read_unit(rest)):
            return name, unit
    return header, None


def unit_above(cells: Iterable[str]) -> Unit | None:
    """The unit that the titles above a table state, if they state just one."""
    stated = [
        unit
        for cell in cells
        if len(cell) > 3 or not cell.isalnum()
        if not cell.replace(",", "").replace(".", "").isdigit()
        if (unit := read_unit(cell) or split_unit(cell)[1])
    ]
    scales = {unit.scale for unit in stated if unit.scale not in (None, 1)}
    currencies = {unit.currency for unit in stated if unit.currency and unit.scale}
    if len(scales) != 1:
        return next((unit for unit in stated if unit.scale and unit.currency and not scales), None)
    return Unit(scales.pop(), currencies.pop() if len(currencies) == 1 else None)
