"""Name a setting as the user would write it: as a flag, a study's key, or an argument in Python."""

from __future__ import annotations

import json
import re
import shlex
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal, TypeVar

T = TypeVar("T")
Face = Literal["flag", "key", "argument"]
Value = str | int | Mapping[str, str | int] | None

_FACE: ContextVar[Face] = ContextVar("face", default="argument")


@contextmanager
def set_to(variable: ContextVar[T], value: T) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


@contextmanager
def face(name: Face) -> Iterator[None]:
    """Within the block, messages name settings in this way."""
    with set_to(_FACE, name):
        yield


def setting(name: str, value: Value = None) -> str:
    """The setting that cures a fault, with its value if one is advised. `name` is the study's key.

    >>> for one in ("flag", "key", "argument"):
    ...     with face(one):
    ...         print(setting("column", {"amount": "Loans out"}), "|", setting("one_unit", True))
    --column 'amount=Loans out' | --one-unit
    column = { amount = "Loans out" } | one_unit = true
    columns={"amount": "Loans out"} | one_unit=True
    """
    return {"flag": _flag, "key": _key, "argument": _argument}[_FACE.get()](name, value)


def _flag(name: str, value: Value) -> str:
    flag = f"--{name.replace('_', '-')}"
    if isinstance(value, Mapping):
        # The key "layer!=" has its own equals sign.
        pairs = (f"{key.removesuffix('=')}={one}" for key, one in value.items())
        return " ".join(f"{flag} {shlex.quote(pair)}" for pair in pairs)
    return flag if value is None or value is True else f"{flag} {shlex.quote(str(value))}"


def _key(name: str, value: Value) -> str:
    if isinstance(value, Mapping):
        keys = (key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _literal(key) for key in value)
        pairs = (f"{key} = {_literal(one)}" for key, one in zip(keys, value.values(), strict=True))
        return f"{name} = {{ {', '.join(pairs)} }}"
    return f"the key {name}" if value is None else f"{name} = {_literal(value)}"


def _argument(name: str, value: Value) -> str:
    if name == "limit" and isinstance(value, Mapping):
        return f"limits=Limits({', '.join(f'{key}={one}' for key, one in value.items())})"
    name = "columns" if name == "column" else name
    if value is None:
        return f"the argument {name}"
    return f"{name}={True if value is True else _literal(value)}"


def _literal(value: Value) -> str:
    return json.dumps(value, ensure_ascii=False)
