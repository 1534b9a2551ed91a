"""The page's forms, from the declarations of the study's sections."""

from __future__ import annotations

from collections.abc import Iterator
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from contagion._toml import descriptions
from contagion.study._section import File

_PLAIN = {bool: "flag", int: "number", float: "number", str: "text"}


def fields_of(section: type[BaseModel]) -> list[dict[str, Any]]:
    """In the order of the declaration, but with a section's own keys before those it inherits."""
    known, own = section.model_fields, vars(section).get("__annotations__", {})
    first = [key for key in ("name", "kind", "path") if key in known]
    keys = dict.fromkeys([*first, *(key for key in own if key in known), *known])
    said = descriptions(section)
    return [_field(key, known[key], said.get(key, "")) for key in keys if key != "format_version"]


def _field(key: str, declared: FieldInfo, description: str) -> dict[str, Any]:
    default = declared.default if type(declared.default) in _PLAIN else None
    about = " ".join(description.replace("`", "").split())
    field = {"key": key, "about": about, "default": default, "required": declared.is_required()}
    kinds = list(_members(declared.annotation))
    sections = [one for one in kinds if isinstance(one, type) and issubclass(one, BaseModel)]
    if len(kinds) == 1 and get_origin(kinds[0]) is list:
        items = list(_members(get_args(kinds[0])[0]))
        if all(isinstance(one, type) and issubclass(one, BaseModel) for one in items):
            variants = {_kind(one): fields_of(one) for one in items}
            return field | {"type": "sections", "kinds": variants}
        return field | {"type": "list", "texts": items == [str]}
    if len(kinds) == 1 and sections:
        kind = "file" if issubclass(sections[0], File) else "section"
        optional = declared.default is None
        return field | {"type": kind, "fields": fields_of(sections[0]), "optional": optional}
    if all(get_origin(one) is Literal for one in kinds):
        return field | {"type": "choice", "choices": [x for one in kinds for x in get_args(one)]}
    if len(kinds) == 1 and kinds[0] in _PLAIN:
        return field | {"type": _PLAIN[kinds[0]]}
    return field | {"type": "any"}


def _members(annotation: Any) -> Iterator[Any]:
    """The types that a value may have, bare."""
    if get_origin(annotation) is Annotated:
        yield from _members(get_args(annotation)[0])
    elif get_origin(annotation) in (Union, UnionType):
        for one in get_args(annotation):
            yield from _members(one)
    elif annotation not in (None, NoneType):
        yield annotation


def _kind(section: type[BaseModel]) -> str:
    field = section.model_fields.get("kind")
    return str(get_args(field.annotation)[0]) if field else ""
