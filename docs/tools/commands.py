"""The tables of commands and flags, from the Typer app."""

import inspect
from collections.abc import Iterator
from enum import Enum
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import typer

from contagion.cli._app import app
from docs.tools.markdown import table

VALUES = {bool: "", int: "whole number", float: "number", str: "text", Path: "path"}


def tables() -> str:
    commands = typer.main.get_command(app()).commands
    overview = [
        (f"[`{name}`](#contagion-{name})", command.rich_help_panel, command.help.split("\n\n")[0])
        for name, command in commands.items()
    ]
    parts = [table(("Command", "Group", "What it does"), overview)]
    for one in app().registered_commands:
        parts += _command(one.name, commands[one.name], one.callback.__annotations__)
    return "\n\n".join(parts)


def _command(name: str, command: Any, hints: dict[str, Any]) -> Iterator[str]:
    panels: dict[str, list[Any]] = {}
    for one in command.params:
        if not one.hidden:
            panels.setdefault(one.rich_help_panel or "", []).append(one)
    arguments = [
        _name(one) if one.required else f"[{_name(one)}]"
        for one in command.params
        if one.param_type_name == "argument"
    ]
    yield f"## contagion {name}"
    yield f"```text\n{' '.join(['contagion', name, *arguments, '[FLAGS]'])}\n```"
    yield inspect.cleandoc(command.help)
    for panel in sorted(panels, key=bool):
        if panel:
            yield f"#### {panel}"
        rows = [
            (f"`{_name(one)}`", _takes(one, hints[one.name]), _default(one), one.help or "")
            for one in panels[panel]
        ]
        yield table(("Flag", "Value", "Default", "Meaning"), rows)


def _name(one: Any) -> str:
    if one.param_type_name == "argument":
        return (one.metavar or one.name).upper()
    return "`, `".join([*one.opts, *one.secondary_opts])


def _takes(one: Any, hint: Any) -> str:
    shaped = one.metavar and one.param_type_name == "option"
    return (f"`{one.metavar}`" if shaped else _value(hint)) + "; may be repeated" * one.multiple


def _value(hint: Any) -> str:
    """What a flag takes, from its annotation: Typer's own record of it differs between releases."""
    if get_origin(hint) is Literal:
        return ", ".join(f"`{choice}`" for choice in get_args(hint))
    if get_args(hint):  # Annotated, optional or a list
        return _value(get_args(hint)[0])
    return ", ".join(f"`{one.value}`" for one in hint) if issubclass(hint, Enum) else VALUES[hint]


def _default(one: Any) -> str:
    if one.required:
        return "required"
    if isinstance(one.show_default, str):
        return one.show_default
    return "" if one.default is False or one.default in (None, "", (), []) else f"`{one.default}`"
