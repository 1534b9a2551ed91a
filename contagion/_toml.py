"""Read a study file or a form, and say which key is wrong with it."""

from __future__ import annotations

import ast
import inspect
import re
import reprlib
import tomllib
from collections.abc import Iterator
from difflib import get_close_matches
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, ValidationError

from contagion._messages import InputError, listed, require_short, suggest
from macro._limits import MOST_DIGITS, MOST_TOML_DEPTH, MOST_TOML_MB

Settings = TypeVar("Settings", bound=BaseModel)

#: tomllib's memory grows with the square of the parts in a key such as a.b.c.
_LONG_KEY = re.compile(
    r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+)""" f"{{{MOST_TOML_DEPTH}}}"
)
_BRIEF = reprlib.Repr()
_BRIEF.maxstring = _BRIEF.maxother = 200
_TOO_DEEP = f"is nested past the limit of {MOST_TOML_DEPTH} levels. Check its brackets and dots."


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


@cache
def descriptions(section: type) -> dict[str, str]:
    """The docstring under each key. Pydantic could read them, but would slow every command."""
    if not issubclass(section, Section) or section is Section:
        return {}
    found = {
        key: one for base in section.__bases__[::-1] for key, one in descriptions(base).items()
    }
    declaration: Any = ast.parse(inspect.getsource(section)).body[0]
    for line, below in pairwise(declaration.body):
        match line, below:
            case ast.AnnAssign(ast.Name(key)), ast.Expr(ast.Constant(str(text))):
                found[key] = inspect.cleandoc(text)
    return {key: text for key, text in found.items() if key in section.model_fields}


def read_toml(path: Path, newest: int, maker: str) -> dict[str, Any]:
    """`newest` is the latest format_version, and `maker` says how to get such a file."""
    try:
        with path.open("rb") as file:
            data = file.read(MOST_TOML_MB * 10**6 + 1)
        if len(data) > MOST_TOML_MB * 10**6:
            raise InputError(f"{path} is past the limit of {MOST_TOML_MB} MB for TOML. {maker}")
        marked = data.startswith((b"\xff\xfe", b"\xfe\xff"))
        settings = parsed(data.decode("utf-16" if marked else "utf-8-sig"), str(path))
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. {maker}") from error
    except UnicodeDecodeError as error:
        raise InputError(f"{path} is not UTF-8 text. Save it as UTF-8.") from error
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Text needs quotes; write a Windows path with / "
            "or in 'single quotes'."
        ) from error
    version = settings.get("format_version")
    if isinstance(version, int) and version > newest:
        raise InputError(
            f"{path} has format_version {version}, from a later release. Upgrade "
            "interbank-contagion."
        )
    return settings


def parsed(text: str, where: str) -> dict[str, Any]:
    """TOML within the limits. Text that is not TOML raises `tomllib.TOMLDecodeError`."""
    if _LONG_KEY.search(text):
        raise InputError(f"{where} {_TOO_DEEP}")
    try:
        settings = tomllib.loads(text)
        values = list(leaves(settings))
    except RecursionError:
        raise InputError(f"{where} {_TOO_DEEP}") from None
    except tomllib.TOMLDecodeError:
        raise
    except ValueError:  # Python converts no number of thousands of digits.
        raise InputError(
            f"{where} has a number past the limit of {MOST_DIGITS} digits. Give a shorter one."
        ) from None
    for key, value in values:
        require_short(f"{where}: {key}", value)
        if isinstance(value, str) and "\0" in value:
            raise InputError(f"{where}: {key} holds a null character (\\u0000). Remove it.")
    return settings


def leaves(value: Any, key: str = "", depth: int = 0) -> Iterator[tuple[str, Any]]:
    """Each single value in the settings, with its dotted key."""
    if depth > MOST_TOML_DEPTH:
        raise RecursionError
    if isinstance(value, dict):
        for name, inner in value.items():
            yield from leaves(inner, f"{key}.{name}" if key else name, depth + 1)
    elif isinstance(value, list):
        for inner in value:
            yield from leaves(inner, key, depth + 1)
    else:
        yield key, value


def validated(kind: type[Settings], settings: dict[str, Any], folder: Path, where: str) -> Settings:
    try:
        return kind.model_validate(settings, context={"folder": folder})
    except ValidationError as error:
        # A misspelt key is also a missing one, and the misspelling is the more useful news.
        first = min(error.errors(), key=lambda one: one["type"] != "extra_forbidden")
        raise InputError(f"{where}{_explained(first, kind)}") from error


def _explained(error: Any, kind: type[BaseModel]) -> str:
    sections: list[type[BaseModel]] = [kind]
    keys: list[str] = []
    known: list[str] = []
    # Just inside a section that has kinds: "the npl risk", and the keys of all the kinds.
    subject, of_any_kind, depth = "", known, -1
    for step in error["loc"]:
        known = [key for section in sections for key in section.model_fields] or known
        if isinstance(step, int):
            keys[-1] += f"[{step + 1}]"
        elif depth != len(keys) and (chosen := [s for s in sections if step in _kinds(s)]):
            subject = f"the {step} {keys[-1].partition('[')[0]}"
            sections, of_any_kind, depth = chosen, known, len(keys)
        elif sections and (step in known or step == error["loc"][-1]):
            keys.append(step)
            fields = [s.model_fields[step] for s in sections if step in s.model_fields]
            sections = [inner for field in fields for inner in _sections(field.annotation)]
    key, parent = ".".join(keys), ".".join(keys[:-1])
    of_a_kind = bool(subject) and depth == len(keys) - 1
    if error["type"] == "extra_forbidden":
        if of_a_kind and keys[-1] in of_any_kind:
            taken = listed((name for name in known if name != "kind"), 20)
            return f"{parent}: {subject} has no use for {keys[-1]}. It takes {taken}."
        if "set" in known and not get_close_matches(keys[-1], known):
            return f"there is no key {key!r}. Write a setting as set = {{ {keys[-1]} = VALUE }}."
        return f"there is no key {key!r}. {suggest(error['loc'][-1], known)}"
    if error["type"] == "missing":
        if of_a_kind:
            return f"{parent}: {subject} needs {keys[-1]}. Add it."
        return f"the key {key!r} is missing. Add it."
    if error["type"].startswith("union_tag"):
        kinds = [name for section in sections for name in _kinds(section)]
        if (tag := error["ctx"].get("tag")) is None:
            return f"the key '{key}.kind' is missing. Add one of: {listed(kinds, 20)}."
        return f"{key}: there is no kind {tag!r}. {suggest(tag, kinds)}"
    if error["type"] == "value_error":
        return f"{key}{': ' * bool(key)}{str(error['ctx']['error']).removesuffix('.')}."
    if error["type"] == "list_type" and isinstance(error["input"], dict):
        return f"{key} can be given several times, so write its heading as [[{key}]]."
    if error["type"] == "less_than_equal" and error["ctx"]["le"] > 1:
        return f"{key} is {error['input']:,}, past the limit of {error['ctx']['le']:,}. Give less."
    given = _BRIEF.repr(error["input"])
    wanted = "be a section" if error["type"].startswith("model_") else error["msg"]
    wanted = wanted.replace("a valid boolean", "true or false")
    fraction = " Rates are fractions: 5% is 0.05." * (error.get("ctx", {}).get("le") == 1)
    return f"{key} is {given}, but should {wanted.removeprefix('Input should ')}.{fraction}"


def _kinds(section: type[BaseModel]) -> tuple[str, ...]:
    """The values of `kind` that choose this class from a union."""
    field = section.model_fields.get("kind")
    return get_args(field.annotation) if field else ()


def _sections(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for inner in get_args(annotation):
        yield from _sections(inner)
