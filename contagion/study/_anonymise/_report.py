"""A report, its findings and its manifest under the pseudonyms."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from contagion._messages import Finding
from contagion.network import Inner, Network, name_key, natural_order
from contagion.propagation import FireSales
from contagion.report import Chapter, Heading, Image, Picture, Report, Table
from contagion.shocks import PriceShock
from contagion.shocks._base import parts_of
from contagion.study._anonymise._key import PSEUDONYM, Key
from contagion.study._anonymise._live_map import relabelled_map
from contagion.study._anonymise._pseudonyms import PARTIES, Pseudonyms, other_tables
from contagion.study._anonymise._results import Relabel
from contagion.study._anonymise._texts import Texts, final
from contagion.study._inputs import Inputs
from contagion.study._words import file_names

#: Keys of the study file: those that name banks, those that point into files, and those whose
#: values are our own words.
_NAMING = ("fail", "failed", "merge", "ring_fence", "bank")
_WITHHELD = ("column", "where", "path", "sheet", "form", "model", "template")
_OURS = ("kind", "method", "transform", "how", "impact", "trigger", "effects")
#: Those whose tables may have an entry for each bank or counterparty.
_BY_PARTY = ("set", "pd", "credit", "funding")
#: Findings that name only parties that the study knows. Any other may quote a file's cells.
_PLAIN = {
    "absorbed", "averages", "BIS", "caption", "carried forward", "central bank",
    "central bank lending", "claims above assets", "claims within a bank", "converted",
    "currencies", "currency", "decimal mark", "earlier balance sheets", "earlier positions",
    "external", "flags", "font", "gaps", "interbank totals", "large exposures",
    "members without rows",
    "mergers", "mismatches", "missing return", "negative amounts", "no balance sheet",
    "no capital", "no panel", "no returns", "no unit", "no working unit", "not available",
    "own claims", "panel gaps", "panel groups", "panel loans lost", "panel mergers", "panel only",
    "panel weights", "percent", "stated unit", "transposed", "units", "units between tables",
    "units within the banks table", "unknown reporter",
}  # fmt: skip
_NEAR = "Some names nearly match, so one bank may count as two; see `contagion check`."
#: The tables whose files, and not only their views, are in order of size.
_RANKED = (
    "mismatches",
    "explain_",
    "reverse_sets",
    "top_exposures",
    "large_exposures",
    "map_links",
    "since_links",
)


class Anonymiser:
    def __init__(self, inputs: Inputs, key: Key) -> None:
        pseudonyms = Pseudonyms(inputs, key)
        self._texts = Texts(pseudonyms, _own_texts(inputs, pseudonyms))
        attributes = set(pseudonyms.nodes.columns) - {"name"}
        self._relabel = Relabel(self._texts, pseudonyms.groups, attributes)
        self._groups = pseudonyms.groups
        #: All that decides what becomes of a text.
        self.state = (
            pseudonyms.spellings,
            pseudonyms.by_key,
            self._groups,
            self._texts.changed,
            self._texts._bracketed,
            attributes,
        )
        read = inputs.reading.hashes or {}
        # Files are read in the order of their names, which may be their banks'.
        files = sorted(pseudonyms.shuffled(read), key=read.__getitem__)
        labels = {file: f"input {number}" for number, file in enumerate(files, 1)}
        self.hashes = {label: read[file] for file, label in labels.items()}
        self._files = {
            spelling: label
            for file, label in labels.items()
            for spelling in (Path(file).name, file.removeprefix(f"{inputs.path.parent}{os.sep}"))
        } | labels

    def inputs(self, inputs: Inputs) -> Inputs:
        """The same data, with findings and labels for sentences that name no bank."""
        numbers: dict[object, int] = {}

        def marked(text: str, real: object) -> str:
            return final(text, numbers.setdefault(real, len(numbers)))

        findings = [
            replace(
                one,
                message=marked(self._finding(one), one.message),
                source=one.source and marked(self._file(one.source), one.source),
            )
            for one in inputs.reading.findings
        ]
        findings.sort(key=lambda one: (one.period or "", one.kind, one.message))
        return replace(
            inputs,
            reading=replace(inputs.reading, findings=findings),
            pseudonym=lambda node: final(self._texts.party(node)),
        )

    def report(self, report: Report) -> Report:
        """All but its warnings, of which there may be more to come."""
        each = self._relabel.anything
        self._renamed: dict[tuple[type, str], str] = {}
        taken = set[tuple[type, str]]()
        files: list[Table | Picture] = [*report.tables(), *report.pictures()]
        for block in files:
            name = self._file_name(block.name)
            while (type(block), name) in taken:
                name += "_2"
            taken.add((type(block), name))
            self._renamed[type(block), block.name] = name
        chapters = [
            Chapter(
                chapter.name,
                chapter.title,
                each(chapter.findings),
                [self._block(block) for block in chapter.blocks],
                each(chapter.headlines),
            )
            for chapter in report.chapters
        ]
        texts = ("title", "subtitle", "findings", "headlines", "assumptions")
        is_party, sentence = self._texts.is_party, self._texts.sentence
        names = {node: sentence(name) for node, name in report.names.items() if not is_party(node)}
        return replace(
            report, chapters=chapters, names=names, **{n: each(getattr(report, n)) for n in texts}
        )

    def images(self, images: Mapping[str, Image]) -> dict[str, Image]:
        """Under the names that `report` gave their pictures."""
        return {self._renamed[Picture, name]: image for name, image in images.items()}

    def warnings(self, warnings: list[str]) -> list[str]:
        return list(dict.fromkeys(map(self._message, warnings)))

    def overrides(self, overrides: Mapping[str, Any]) -> dict[str, Any]:
        """Any part of a key may be a name, and any text a file's. `settings` has the outcome."""
        return {
            f"{re.split(r'[^a-z_]', key.strip())[0]} ({number})": value
            if isinstance(value, float | bool)
            else "(withheld)"
            for number, (key, value) in enumerate(overrides.items(), 1)
        }

    def unnamed(self, text: str, bank: str, name: str) -> str:
        """A text of the user's for one bank to read, which has this name and knows of no other."""
        own = self._texts.party(bank)
        return PSEUDONYM.sub(
            lambda found: name if found[0] == own else "another party", self._texts.sentence(text)
        )

    def settings(self, value: Any, key: str = "") -> Any:
        if _is_withheld(key, value):
            return "(withheld)"
        if isinstance(value, dict):
            rename = self._texts.party if key in _BY_PARTY else self._texts.header
            return {
                rename(name): self.settings(item, key if key in _BY_PARTY else name)
                for name, item in value.items()
            }
        if isinstance(value, list):
            return [self.settings(item, key) for item in value]
        if not isinstance(value, str):
            return value
        if key == "ring_fence" and name_key(value) in self._groups:
            return self._groups[name_key(value)]
        return self._texts.party(value) if key in _NAMING else self._texts.sentence(value)

    def _block(self, block: Any) -> Any:
        sentence = self._texts.sentence
        if isinstance(block, str | Heading):
            return self._relabel.anything(block)
        if not isinstance(block, Table | Picture):
            return relabelled_map(block, self._texts, self._groups)
        given = block.name
        name = self._renamed[type(block), block.name]
        block = replace(block, name=name, reading=sentence(block.reading))
        if isinstance(block, Picture):
            native = block.native and replace(block.native, frame=self._charted(block.native.frame))
            data = tuple(self._renamed[Table, one] for one in block.data or [given])
            return replace(block, native=native, data=data)
        ranked = name.startswith(_RANKED)
        view = None if block.view is None else self._table(name, block.view, ranked=True)
        return replace(
            block,
            title=sentence(block.title),
            whole=block.whole and sentence(block.whole),
            frame=self._table(name, block.frame, ranked=ranked),
            view=view,
            lead=None if block.lead is None else self._table(name, block.lead, ranked=True),
            shares=[str(self._texts.header(column)) for column in block.shares],
        )

    def _charted(self, frame: pd.DataFrame) -> pd.DataFrame:
        hidden = self._relabel.table(frame, ranked=True)
        return hidden.rename(columns=lambda header: self._texts.sentence(str(header)))

    def draw(self, draw: Any) -> Any:
        assert isinstance(draw, partial), "what a closure holds cannot be relabelled"
        hidden = self._relabel.anything(draw)
        # An SVG file lists its shapes in the order in which they were drawn.
        return hidden.func(*map(_in_order, hidden.args), **hidden.keywords)

    def _table(self, name: str, table: pd.DataFrame, *, ranked: bool) -> pd.DataFrame:
        def mapped(column: str, change: Any) -> None:
            if column in table:
                table[column] = table[column].map(
                    lambda cell: cell and final(change(cell)), na_action="ignore"
                )

        table = table.copy(deep=False)
        if name == "filings":
            if "note" in table:
                # It names the file that took this one's place.
                table["note"] = table["note"].mask(table["status"] == "superseded", "")
            mapped("file", self._file)
            mapped("note", self._note)
        if name == "ledger":
            mapped("source", self._file)
            mapped("reason", self._note)
            if "source" in table:
                table = table.sort_values(["period", "source"], kind="stable", ignore_index=True)
        return self._relabel.table(table, ranked=ranked)

    def _note(self, note: str) -> str:
        """Without the cells that it goes on to quote."""
        return self._message(re.sub(r"(:|(?<=filter)) .*", "", note))

    def _finding(self, finding: Finding) -> str:
        if finding.kind == "near match":
            return _NEAR
        if finding.kind in _PLAIN:
            return self._message(finding.message)
        file = re.match(r"[^:,#]*", finding.message)
        where = f"{self._files[file[0]]}: " if file and file[0] in self._files else ""
        return f"{where}the details ({finding.kind}) are withheld; see `contagion check`."

    def _message(self, message: str) -> str:
        for file in sorted((f for f in self._files if f in message), key=len, reverse=True):
            pattern = rf"(?:\S*[/\\])?{re.escape(file)}(?:[#/][^:,]*)?"
            message = re.sub(pattern, final(self._files[file]), message)
        return self._texts.message(message)

    def _file(self, source: str) -> str:
        file = Path(source.partition("#")[0])
        known = (self._files[name] for name in (str(file), file.name) if name in self._files)
        return next(known, "an input")

    def _file_name(self, name: str) -> str:
        """The user's texts are in it as `file_names` spells them."""
        words = {_word(old): _word(new) for old, new in self._texts.changed.items()}
        if not (found := sorted((word for word in words if word in name), key=len, reverse=True)):
            return name
        return re.sub(rf"(?<=_)(?:{'|'.join(found)})(?=_|$)", lambda one: words[one[0]], name)


def _word(text: str) -> str:
    return file_names([text])[text]


def _in_order(value: Any) -> Any:
    if not isinstance(value, Network):
        return value
    order = natural_order(value.banks.index) + natural_order(value.counterparties.index)
    return Inner(value).on_nodes(Inner(value).nodes.loc[order])


def _is_withheld(key: str, value: Any) -> bool:
    if key == "name":
        return ".py:" in str(value)
    return key in _WITHHELD and bool(value) and not (key == "model" and isinstance(value, dict))


def _own_texts(inputs: Inputs, pseudonyms: Pseudonyms) -> Iterator[str]:
    """Every text of the user's that may reach the output."""
    yield from _strings(inputs.study.model_dump(mode="json", exclude_unset=True))
    yield from pseudonyms.kept.values()
    yield from (inputs.amount(1).partition("1")[2].strip(),) if inputs.study.unit else ()
    model = inputs.model_settings["model"]
    if not type(model).__module__.startswith("contagion."):
        yield model.name
    nodes, macro, networks = pseudonyms.nodes, inputs._macro, inputs.estimates.reported.values()
    yield from nodes.columns
    yield from (book.name for book in macro.books)
    for paths in (macro.economy.history, *(one.paths for one in macro.scenarios.values())):
        yield from () if paths is None else paths.columns
    for book in macro.books:
        yield from book.given.terms if book.given else ()
    shocks = (part for shock in inputs._shocks.values() for part in parts_of(shock))
    for one in (*inputs.model_settings["channels"], *shocks):
        if isinstance(one, FireSales | PriceShock):
            yield from pseudonyms.shuffled(one.holdings["asset"].unique())
    attributes = nodes.drop(columns="name", errors="ignore")
    for table in (
        attributes,
        nodes[nodes.index.map(name_key).isin(list(pseudonyms.kept))],
        *(
            Inner(one).nodes[Inner(one).nodes.columns.intersection(attributes.columns)]
            for one in networks
        ),
        *(Inner(one).rows for one in networks),
        *other_tables(inputs),
    ):
        texts = table.select_dtypes(["str", "category", "object"])
        for _, column in texts.drop(columns=[*PARTIES], errors="ignore").items():
            yield from pseudonyms.shuffled(c for c in column.unique() if isinstance(c, str))


def _strings(value: Any, key: str = "") -> Iterator[str]:
    if key in (*_NAMING, *_OURS) or _is_withheld(key, value):
        return
    if isinstance(value, str):
        yield value
    elif isinstance(value, list):
        for item in value:
            yield from _strings(item, key)
    elif isinstance(value, Mapping):
        for name, item in value.items():
            yield name
            yield from _strings(item, name)
