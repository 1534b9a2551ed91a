"""Who gets which pseudonym."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Iterable, Iterator

import pandas as pd

from contagion.network import Inner, name_key
from contagion.study._anonymise._key import Key
from contagion.study._inputs import Inputs

#: The columns that hold banks or other parties.
PARTIES = ("bank", "node", "lender", "borrower", "counterparty", "trigger", "group")


class Pseudonyms:
    """External nodes keep their names if they are listed as counterparties, or country codes,
    unless these hold a bank's.
    """

    def __init__(self, inputs: Inputs, key: Key) -> None:
        series, returns = inputs.estimates.reported, inputs.study.returns
        nodes = series._every_node()
        # An order that is the same on every run, but that no one without the returns can work out.
        secret = hashlib.sha256(
            b"".join(Inner(one).matrix.data.tobytes() for one in series.values())
        )
        secret.update(nodes.to_csv().encode())
        self._secret = secret.digest()
        self.nodes = nodes.loc[self.shuffled(nodes.index)]
        #: The names that stay.
        self.kept = {name_key(name): name for name in filter(None, [returns.central_bank])}
        #: By `name_key`: each id, full name, alias and group.
        self.by_key: dict[str, str] = {}
        #: Each spelling that is to be hidden, as it is written.
        self.spellings: dict[str, str] = {}
        aliases = {
            old: to.bank for one in series.values() for old, to in Inner(one).aliases.items()
        }
        present = set(map(name_key, nodes.index))
        # A bank that was renamed since the last run keeps its pseudonym.
        renamed = {
            bank: key.get(old)
            for old, bank in aliases.items()
            if old not in present and not (key.get(old) or "Other").startswith("Other")
        }
        names = {}
        banks = self.nodes[self.nodes["is_bank"]]
        held = [*banks.index, *banks.filter(["name", "short_name"]).stack().dropna().map(str)]
        held += [name for _, name in series._names_borne]
        words = "|".join(
            re.escape(name_key(one)) for one in held if len(one) > 2 and not one.isdigit()
        )
        for node, row in self.nodes.to_dict("index").items():
            if row["is_bank"]:
                kind = "Bank" if "sib" not in row else "SIB" if row["sib"] is True else "Non-SIB"
            elif words and re.search(
                rf"\b(?:{words})\b", name_key(f"{node} {row.get('name')} {row.get('short_name')}")
            ):
                # A branch abroad would give its bank away.
                kind = "External"
            elif returns.counterparties is not None or re.fullmatch("[A-Z]{2}", node):
                self.kept[name_key(node)] = node
                continue
            else:
                kind = "External"
            name = row["name"] if isinstance(row.get("name"), str) else ""
            names[name] = key.get(node) or renamed.get(node) or key.give(kind, node, name)
            key.remember(names[name], node, name)
            self._add(node, names[name])
            if isinstance(short := row.get("short_name"), str):
                names[short] = names[name]
        self.groups = {
            name_key(group): key.give("Group", group)
            for group in self.nodes.get("group", pd.Series()).dropna().unique()
        }
        for pseudonym in self.groups.values():
            self._add(key.rows[pseudonym][0], pseudonym)
        if inputs.study.network.consolidate:
            self.by_key |= self.groups
        for name, pseudonym in names.items():
            self._add(name, pseudonym)
        for old, bank in aliases.items():
            if name_key(bank) in self.by_key:
                self._add(old, self.by_key[name_key(bank)])
        self.kept |= {
            name_key(node): node
            for network in inputs.series.values()
            for node in network.counterparties.index
            if name_key(node) not in self.by_key
        }
        # The banks table may have other banks, and other names, in periods that have no network.
        in_table = {bank for bank, _ in series._names_borne}
        for other in (*self.shuffled({*aliases, *_others(inputs)}), *self.shuffled(in_table)):
            if name_key(other) not in self.by_key and name_key(other) not in self.kept:
                self._add(other, key.give("Other", other))
        for bank, name in series._names_borne:
            if name_key(bank) in self.by_key and name_key(name) not in self.kept:
                self._add(name, self.by_key[name_key(bank)])
        # A bank that has left may still be named in a title.
        for pseudonym in key.rows:
            for real in key.names(pseudonym):
                if name_key(real) not in self.kept:
                    self._add(real, pseudonym)

    def shuffled(self, names: Iterable[str]) -> list[str]:
        return sorted(names, key=lambda name: hashlib.sha256(self._secret + name.encode()).digest())

    def _add(self, real: str, pseudonym: str) -> None:
        if real:
            self.spellings[real] = self.by_key.setdefault(name_key(real), pseudonym)


def other_tables(inputs: Inputs) -> Iterator[pd.DataFrame]:
    """The macro panels and the risks' tables."""
    yield from (book.rows for book in inputs._macro.books)
    for tables in inputs._risks:
        yield from tables.values()
    income = inputs.income
    yield from (*income.profit, *income.other.values())
    yield from (book.rows for book in (income.model.books if income.model else ()))


def _others(inputs: Inputs) -> Iterator[str]:
    """Parties that the study knows of, though they may be in no network."""
    for table in (*other_tables(inputs), inputs.series.filings):
        for column in table.columns.intersection(PARTIES):
            yield from map(str, table[column].dropna().unique())
    for options in inputs.estimates.options.values():
        if (earlier := options.get("earlier")) is not None:
            yield from earlier._every_node().index
    for risk in inputs.study.risk:
        yield from risk.parties()
