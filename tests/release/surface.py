"""What the product offers, as plain data.

`python -m tests.release.surface OUTPUT_FOLDER > tests/release/COMMIT.json` pins a release, given
the output of its sample study.
"""

import inspect
import json
import sys
from contextlib import redirect_stderr, redirect_stdout, suppress
from dataclasses import fields, is_dataclass
from io import StringIO
from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd
import typer
from pydantic import BaseModel

import contagion as cg
import macro
from contagion.cli import main
from contagion.cli._app import app
from contagion.study._schema import Study
from tests.support import REFERENCE

_TABLES = [REFERENCE / "exposures.csv", "--banks", REFERENCE / "banks.csv"]
_SHOCK = ["--losses", REFERENCE / "losses.csv"]
#: Commands whose tables are not also among a study's.
_COMMANDS = [
    "check", "check --mismatches", "measures", "measures --system", "sweep", "stress SHOCK",
    "stress SHOCK --by source", "stress SHOCK --by round", "stress SHOCK --compare",
    "stress SHOCK --grid scale=1,2", "explain SHOCK", "explain SHOCK --links",
    "reverse SHOCK --target 0.5", "rescue SHOCK --budget 10", "what-if SHOCK --cap 0.1",
    "ensemble SHOCK --random-recovery 0.4,0.1 --draws 4 --workers 1",
]  # fmt: skip


def names():
    """Each public function, class and member, with its arguments if it takes any."""
    found = {}
    for module in (cg, cg.plots, macro):
        for name in module.__all__:
            path, thing = f"{module.__name__}.{name}", getattr(module, name)
            found[path] = _arguments(thing)
            if inspect.isclass(thing):
                found |= {f"{path}.{member}": taken for member, taken in _members(thing)}
    return found


def _members(kind):
    own = [base for base in kind.__mro__ if base.__module__.startswith(("contagion", "macro"))]
    members = {name for base in own for name in vars(base)}
    members |= {field.name for field in fields(kind)} if is_dataclass(kind) else set()
    for name in sorted(members):
        if not name.startswith("_"):
            member = getattr(kind, name, None)
            yield name, _arguments(member) if inspect.isroutine(member) else None


def _arguments(thing):
    try:
        parameters = inspect.signature(thing).parameters.values()
    except (TypeError, ValueError):
        return None
    # Results and networks are made by the product, so their private fields may change.
    if any(one.name.startswith("_") for one in parameters):
        return None
    return {
        one.name: f"{one.kind.name.lower()} {_default(one.default, one.empty)}"
        for one in parameters
    }


def _default(value, empty):
    if value is empty:
        return "required"
    return repr(value) if isinstance(value, str | int | float | None) else "optional"


def flags():
    return {
        name: sorted(flag for one in command.params for flag in one.opts if flag.startswith("-"))
        for name, command in typer.main.get_command(app()).commands.items()
    }


def study_keys(annotation=Study, prefix=""):
    keys = set()
    if inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            keys |= {prefix + name, *study_keys(field.annotation, f"{prefix}{name}.")}
    for inner in get_args(annotation):
        keys.update(study_keys(inner, prefix))
    return sorted(keys)


def columns():
    found = {}
    for command in _COMMANDS:
        name, *words = command.split()
        words = [part for word in words for part in (_SHOCK if word == "SHOCK" else [word])]
        with redirect_stdout(StringIO()) as out, redirect_stderr(StringIO()), suppress(SystemExit):
            main([str(word) for word in (name, *_TABLES, *words, "--format", "csv")])
        found[command] = out.getvalue().splitlines()[0].split(",")
    return found


def figures(output):
    """Each table's columns, and for numbers a sum whose weights tell the rows apart."""
    found = {}
    for file in sorted(Path(output, "tables").iterdir()):
        table = pd.read_csv(file)
        numbers = table.select_dtypes(["number", "bool"]).astype(float)
        weights = 1 + np.arange(len(table)) % 7
        sums = numbers.where(np.isfinite(numbers)).abs().mul(weights, axis=0).sum()
        found[file.stem] = {name: sums.get(name) for name in table}
    return found


if __name__ == "__main__":
    parts = {
        "names": names(),
        "flags": flags(),
        "study_keys": dict.fromkeys(study_keys()),
        "columns": columns(),
        "figures": figures(sys.argv[1]),
    }
    lines = {
        part: ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in items.items())
        for part, items in parts.items()
    }
    print("{" + ",\n".join(f'"{part}": {{\n{text}\n}}' for part, text in lines.items()) + "}")
