"""Numbers as people type them. The decimal mark is settled once for a whole sheet."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from contagion._messages import setting
from contagion._types import Flags, Floats
from contagion.returns._sheet import Sheet, tidy
from contagion.returns._source import Reading

DASHES = ("-", "--", "---", "–", "—", "−", "nil")
UNAVAILABLE = (
    "n/a",
    "na",
    "n.a.",
    "n.a",
    "#n/a",
    "nan",
    "null",
    "none",
    "nd",
    ".",
    "..",
    "...",
    ":",
)
#: Marks of a figure that exists but is not given. Unlike n/a, they never stand for nothing.
_WITHHELD = (
    "n/e", "n.e.", "n/d", "n.d.", "n/r", "n.r.", "n/p", "n.v.", "k.a.", "s/d", "#n/a n/a", "…",
    "....", "(na)", "not available", "no data", "missing", "unknown",
)  # fmt: skip
NOT_KNOWN = UNAVAILABLE + _WITHHELD
# Only known codes, because a unit such as MIO or BIL must not be dropped as if it were one.
_CODES = (
    "AED|ARS|AUD|BDT|BGN|BRL|CAD|CHF|CLP|CNY|COP|CZK|DKK|EGP|EUR|GBP|GHS|HKD|HUF|IDR|ILS|INR|ISK|"
    "JPY|KES|KRW|KZT|LKR|MAD|MXN|MYR|NGN|NOK|NZD|PEN|PHP|PKR|PLN|QAR|RON|RSD|RUB|SAR|SEK|SGD|THB|"
    "TRY|TWD|UAH|USD|VND|XAF|XOF|ZAR"
)
_CURRENCY = rf"[A-Z]{{0,3}}\p{{Sc}}|{_CODES}|RM|Rp\.?|Rs\.?|kr\.?|zł|Kč|Ft|Fr\."
_NUMBER = (
    rf"^'?(?P<open>[-+(]?) ?(?P<before>(?:{_CURRENCY})?) ?(?P<sign>[-+(]?) ?"
    r"(?P<digits>[0-9](?:[0-9.,' ]*[0-9.,])?|[.,][0-9]+|-)(?P<power>(?:[eE][-+]?[0-9]+)?) ?"
    rf"(?P<percent>%?)(?P<shut>[-)]?) ?(?P<after>(?:{_CURRENCY})?)(?P<close>\)?)$"
)
# Digits ungrouped, in threes, or in lakhs and crores; then the decimals.
_FITS = {
    mark: rf"^(?:[0-9]*|[1-9][0-9]{{0,2}}(?:[{other}' ][0-9]{{3}})+{lakhs})(?:[{mark}][0-9]*)?$"
    for mark, other, lakhs in ((".", ",", "|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}"), (",", ".", ""))
}


@dataclass
class Numbers:
    """Rows by columns. A dash is 0; an empty cell or n/a is NaN."""

    values: Floats
    dashes: Flags
    unavailable: Flags
    currencies: set[str] = field(default_factory=set)


def looks_like_number(cell: object) -> bool:
    """A loose test, for telling a row of data from a note."""
    text = tidy(cell).casefold()
    pattern = r"[^\d]{0,5}\d[\d.,'’ ]*(e[-+]?\d+)?[^\d]{0,5}"
    return text in DASHES + NOT_KNOWN or bool(re.fullmatch(pattern, text))


def read_numbers(
    sheet: Sheet, places: list[int], reading: Reading, *, money: bool, lenient: bool = False
) -> Numbers:
    shape = (len(sheet.cells), len(places))
    plain = [values for place in places if (values := sheet.bare_numbers(place)) is not None]
    if places and len(plain) == len(places):
        return Numbers(np.array(plain).T, np.zeros(shape, bool), np.zeros(shape, bool))
    numbers = Numbers(np.full(shape, np.nan), np.zeros(shape, bool), np.zeros(shape, bool))
    typed_as_text = np.zeros(shape, bool)
    texts: list[pa.Array] = []
    for column, place in enumerate(places):
        cells = sheet.cells[place]
        if pd.api.types.is_numeric_dtype(cells) and not pd.api.types.is_bool_dtype(cells):
            numbers.values[:, column] = cells.to_numpy(float, na_value=np.nan)
            continue
        if isinstance(cells.dtype, pd.StringDtype):
            rest = ~sheet.blank(place)
            typed = pa.array(cells.array, pa.large_string()).filter(rest)
        else:
            numbers.values[:, column] = sheet.stored_numbers(place)
            rest = np.isnan(numbers.values[:, column])
            tidied = [tidy(cell) for cell in cells.to_numpy(object)[rest]]
            rest[rest] = list(map(bool, tidied))
            typed = pa.array(filter(None, tidied), pa.large_string())
        typed_as_text[:, column] = rest
        texts += typed.chunks if isinstance(typed, pa.ChunkedArray) else [typed]
    if typed_as_text.any():
        _Texts(sheet, places, typed_as_text, pa.concat_arrays(texts), reading).read(
            numbers, money, lenient
        )
    if lenient:
        numbers.values[np.isinf(numbers.values)] = np.nan
    if np.isinf(numbers.values).any():
        row, column = np.argwhere(np.isinf(numbers.values))[0]
        raise sheet.error(row, places[column], "the number is infinite. Correct it.")
    return numbers


def figures_in(sheet: Sheet, places: list[int]) -> Floats:
    """The numbers in rows or columns that are not data, with NaN for whatever is no number."""
    trial = sheet.only(np.arange(len(sheet.cells)))
    plain = [values for place in places if (values := trial.bare_numbers(place)) is not None]
    if len(plain) == len(places):
        return np.array(plain).reshape(len(places), len(sheet.cells)).T
    return read_numbers(trial, places, Reading(), money=False, lenient=True).values


def settle_decimal(sheet: Sheet, places: list[int]) -> None:
    """Let one column's 2,5 say what another's 1.234 is, whichever of them is read first."""
    marks = set()
    for place in places if sheet.decimal is None else []:
        cells = sheet.cells[place]
        if pd.api.types.is_numeric_dtype(cells):
            continue
        if not isinstance(cells.dtype, pd.StringDtype):
            cells = [cell for cell in cells.tolist() if isinstance(cell, str)]
        digits = pc.utf8_trim(pa.array(cells, pa.large_string()), " +-−()%")
        point, comma = (_flags(pc.match_substring_regex(digits, _FITS[mark])) for mark in ".,")
        if (point | comma).sum() > len(digits) / 2:
            marks |= {m for m, only in ((".", point & ~comma), (",", comma & ~point)) if only.any()}
    if len(marks) == 1:
        sheet.decimal = marks.pop()


class _Texts:
    """The cells that hold text, column after column."""

    def __init__(
        self, sheet: Sheet, places: list[int], where: Flags, texts: pa.Array, reading: Reading
    ) -> None:
        self.sheet, self.places, self.where, self.reading = sheet, places, where.T, reading
        self.texts = texts

    def read(self, numbers: Numbers, money: bool, lenient: bool) -> None:
        texts = pc.utf8_trim_whitespace(pc.replace_substring_regex(self.texts, r"[\pZ\s]+", " "))
        for pattern, usual in ((r"[−–—‐‑]", "-"), ("[’ʼ]", "'"), (r"\p{Cf}", "")):
            texts = pc.replace_substring_regex(texts, pattern, usual)
        lower = pc.utf8_lower(texts)
        unavailable = _flags(pc.is_in(lower, pa.array((*NOT_KNOWN, ""), lower.type)))
        if money and not lenient:
            withheld = _flags(pc.is_in(lower, pa.array(_WITHHELD, lower.type)))
            self._refuse(withheld, "says that the amount is not known. Fill in the amount.")
        found = pc.extract_regex(texts, _NUMBER)
        part = {
            group.name: pc.fill_null(pc.struct_field(found, group.name), "") for group in found.type
        }
        dashes = _flags(pc.is_in(lower, pa.array(DASHES, lower.type))) | _is(part["digits"], "-")
        skip = dashes | unavailable
        digits = pc.if_else(pa.array(skip), "0", part["digits"])
        marks = sum(
            pc.utf8_length(part[name]).to_numpy() for name in ("open", "sign", "shut", "close")
        )
        opened = _is(part["open"], "(") | _is(part["sign"], "(")
        closed = _is(part["shut"], ")") | _is(part["close"], ")")
        percent = _is(part["percent"], "%")
        fits = {mark: _flags(pc.match_substring_regex(digits, _FITS[mark])) for mark in ".,"}
        wrong = (
            _is(digits, "") | (opened != closed) | (marks > 1 + opened) | ~(fits["."] | fits[","])
        )
        if lenient:
            comma = (fits[","] & ~fits["."]).any() and not (fits["."] & ~fits[","]).any()
            self.sheet.decimal = self.sheet.decimal or ("," if comma else ".")
            unavailable |= (wrong & ~skip) | percent | ~fits[self.sheet.decimal]
            skip, fits = skip | unavailable, {mark: fit | unavailable for mark, fit in fits.items()}
            digits = pc.if_else(pa.array(skip), "0", digits)
        cure = "type 0 or - for nothing" if money else "leave the cell empty if it is not known"
        self._refuse(wrong & ~skip, f"is not a number. Correct it, or {cure}.")
        self._refuse(percent & money, "is a percentage, where an amount of money is needed.")
        self._warn_of_mixed(percent, ~percent & ~skip & ~_is(digits, "0"))
        mark = self._decimal_mark(fits)
        digits = pc.replace_substring_regex(digits, rf"[^0-9{mark}]", "")
        digits = pc.replace_substring(digits, ",", ".")
        power = part["power"].cast(digits.type)
        joined = pc.binary_join_element_wise(digits, power, pa.scalar("", digits.type))
        values = pc.cast(joined, pa.float64()).to_numpy() / np.where(percent, 100, 1)
        minus = _is(part["open"], "-") | _is(part["sign"], "-") | _is(part["shut"], "-") | opened
        values = np.where(minus & ~skip, -values, values)
        numbers.values.T[self.where] = np.where(unavailable, np.nan, values)
        numbers.dashes.T[self.where], numbers.unavailable.T[self.where] = dashes, unavailable
        for side in ("before", "after"):
            numbers.currencies |= set(pc.unique(part[side]).to_pylist()) - {""}

    def _warn_of_mixed(self, percent: Flags, bare: Flags) -> None:
        if percent.any():
            columns = np.nonzero(self.where)[0]
            for column in np.intersect1d(columns[percent], columns[bare]):
                self.reading.warning(
                    "percent",
                    f"{self.sheet.label}: only some numbers in "
                    f"{self.sheet.header(self.places[column])!r} have a % sign, and only those "
                    "were divided by 100. Write them all one way.",
                )

    def _decimal_mark(self, fits: dict[str, Flags]) -> str:
        sheet = self.sheet
        settled = sheet.decimal or next(
            (mark for mark, other in (".,", ",.") if (fits[mark] & ~fits[other]).any()), None
        )
        if settled:
            self._refuse(
                ~fits[settled],
                f"does not fit the decimal mark {settled!r} of the other numbers. Write them all "
                f"one way, or check {setting('decimal')}.",
            )
            sheet.decimal = settled
            return settled
        # What is left either has no mark, or has one followed by three digits, such as 1,234.
        commas = _flags(pc.match_substring_regex(self.texts, "[0-9],[0-9]"))
        points = _flags(pc.match_substring_regex(self.texts, r"[0-9]\.[0-9]"))
        cure = (
            "could have a decimal mark or a thousands separator. Say which: "
            f"{setting('decimal', '.')} or {setting('decimal', ',')}"
        )
        if sheet.delimiter != ",":
            self._refuse(commas | (points & (sheet.delimiter == ";")), cure)
        doubtful = commas if sheet.delimiter == "," else points
        if doubtful.any():
            example = self.texts[int(doubtful.argmax())].as_py()
            self.reading.warning(
                "decimal mark",
                f"{sheet.label}: read numbers such as {example!r} with '.' as the decimal mark "
                "and ',' between thousands. If it is the other way round, say "
                f"{setting('decimal', ',')}",
            )
        return "."

    def _refuse(self, wrong: Flags, problem: str) -> None:
        if wrong.any():
            first = int(wrong.argmax())
            column, row = np.argwhere(self.where)[first]
            text = self.texts[first].as_py()[:60]
            raise self.sheet.error(row, self.places[column], f"{text!r} {problem}")


def _flags(array: pa.Array) -> Flags:
    return np.array(array, dtype=bool)


def _is(array: pa.Array, text: str) -> Flags:
    return _flags(pc.equal(array, text))
