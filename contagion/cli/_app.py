"""The list of commands."""

from __future__ import annotations

import atexit
import gc
import io
import os
import sys
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from pathlib import Path
from typing import Annotated

import typer

from contagion import __version__
from contagion.cli import (
    _counterfactuals,
    _estimates,
    _macro,
    _map,
    _networks,
    _questions,
    _returns,
    _solvency,
    _studies,
)
from contagion.cli._command import Output, command

_PANELS: dict[str, list[Callable[..., Output]]] = {
    "Studies": [
        _studies.demo,
        _studies.open_,
        _studies.init,
        _studies.run,
        _studies.compare,
        _studies.brief,
    ],
    "Returns": [_returns.form, _returns.check],
    "Networks": [_networks.measures, _networks.scores, _map.map_],
    "Counterfactuals": [_counterfactuals.stress, _counterfactuals.sweep],
    "Estimates": [_estimates.reconstruct, _estimates.ensemble],
    "The next questions": [
        _questions.explain,
        _questions.reverse,
        _questions.rescue,
        _questions.what_if,
    ],
    "Macro stress tests": [_macro.scenarios, _macro.satellite, _solvency.solvency],
}
_COMMANDS = {
    function.__name__.rstrip("_").replace("_", "-"): (panel, function)
    for panel, functions in _PANELS.items()
    for function in functions
}


def app(names: Iterable[str] = _COMMANDS) -> typer.Typer:
    """With these commands. Declaring all their options takes longer than running a small one."""
    made = typer.Typer(
        help=(
            "Exposure networks, contagion counterfactuals and stress tests. Start with `demo` or "
            "`open`."
        ),
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode="markdown",
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    made.callback()(_options)
    for name in names:
        panel, function = _COMMANDS[name]
        made.command(name, rich_help_panel=panel)(command(function))
    return made


def _version(asked: bool) -> None:
    if asked:
        print(__version__)
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, help="Show the version.")
    ] = False,
) -> None:
    pass


def main(arguments: Sequence[str] | None = None) -> None:
    if arguments is None:
        # The process is ours, and most of its objects are modules that stay to the end.
        gc.set_threshold(50_000)
        atexit.register(gc.freeze)
        # Idle threads of linear algebra would otherwise spin for a tenth of a second at a time.
        os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "20")
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Windows would otherwise write a redirected table in a code page that lacks most names.
        sys.stdout.reconfigure(encoding="utf-8")
    given = _each_name_flagged(sys.argv[1:] if arguments is None else arguments)
    _declared(*_COMMANDS.keys() & given[:1] or _COMMANDS)(given, "contagion")


@cache
def _declared(*names: str) -> Callable[..., object]:
    return typer.main.get_command(app(names))


def _each_name_flagged(arguments: Sequence[str]) -> list[str]:
    """Let `--fail A B` stand for `--fail A --fail B`, since an option takes only one value."""
    flagged: list[str] = []
    for argument in arguments:
        flag = flagged[-2] if len(flagged) > 1 else ""
        follows = flag in ("--fail", "--merge", "--ring-fence") and not argument.startswith("-")
        # Until the exposures have been named, a file is they and not a bank.
        is_exposures = flagged[1:2] and flagged[1].startswith("-") and Path(argument).exists()
        flagged += [flag, argument] if follows and not is_exposures else [argument]
    return flagged
