"""What pictures and reports call each node."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from contagion._messages import InputError
from contagion.network import as_text

_COLUMNS = ("short_name", "name")
_LEGAL_FORM = re.compile(
    r"(?:[ ,]+(?:(?i:s\.?p\.?a|s\.a|n\.v|b\.v|u\.a|n\.a|p\.?l\.?c|ltd|limited|inc|llc|gmbh|"
    r"gesellschaft mit beschr.nkter haftung|"
    r"public limited company|aktiengesellschaft|berhad|bhd|tbk|oyj|abp|nyrt|corp|corporation|"
    r"sp[oó][lł]ka akcyjna|societ[aà]'? per azioni|soci[eé]t[eé] anonyme|d\.d|-? ?\(publ\))|"
    r"SA|NV|AG|AB|AS|ASA|A/S|SE|eG|KGaA|PJSC|JSC)\.?)+(?: - group)?$| - group$|(?<=\w) AG,? .*"
)


def display_names(nodes: pd.DataFrame) -> list[str]:
    """Each node's `short_name`; or else its `name` or id, without a legal form such as S.A."""
    ids = nodes.index.tolist()
    short, full = (nodes[key].tolist() if key in nodes else [None] * len(ids) for key in _COLUMNS)
    whole = [as_text(node if pd.isna(name) else name) for node, name in zip(ids, full, strict=True)]
    uses = Counter(bare := [_LEGAL_FORM.sub("", name) or name for name in whole])
    shown = {
        node: own if pd.notna(own) else name if uses[name] == 1 else long
        for node, own, name, long in zip(ids, short, bare, whole, strict=True)
    }
    return named(ids, shown)


def names_of(nodes: pd.DataFrame) -> dict[str, str]:
    return dict(zip(nodes.index, display_names(nodes), strict=True))


def named(ids: Iterable[object], names: Mapping[Any, str] | pd.Series | None) -> list[str]:
    """The name for each id, or the id where there is none. Namesakes keep their ids too."""
    if names is not None and not isinstance(names, Mapping | pd.Series):
        raise InputError(
            f"names is a {type(names).__name__}, but must map ids to names, as "
            "network.banks['name'] does."
        )
    pairs = () if names is None else names.items()
    known = {as_text(key): str(name) for key, name in pairs if pd.notna(name)}
    shown = [(key, known.get(key) or key) for key in map(as_text, ids)]
    uses = Counter(name for _, name in shown)
    return [name if uses[name] == 1 else f"{name} ({key})" for key, name in shown]
