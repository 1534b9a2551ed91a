"""The commands that describe the network."""

import textwrap
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

import contagion as cg
from contagion._messages import InputError, counted
from contagion.cli._command import Format, FormatOption, Output, aligned, one_of
from contagion.cli._input import Input

_HEADINGS = {"note": "Read", "warning": "Warnings: these can change a result", "query": "Queries"}
_MOST_MISMATCHES = 20


def check(
    tables: Input,
    losses: Annotated[str | None, typer.Option(metavar="FILE", help="Check these too.")] = None,
    mismatches: Annotated[
        bool, typer.Option("--mismatches", help="List every claim that its two sides dispute.")
    ] = False,
    format: FormatOption = Format.table,
) -> Output:
    """Say what was read, what was dropped and what looks wrong. Takes a study file too."""
    if tables.exposures.lower().endswith(".toml"):
        from contagion.study import read_inputs

        if losses or tables != Input(exposures=tables.exposures):
            raise InputError("A study file holds its own options. Put these in it instead.")
        inputs = read_inputs(Path(tables.exposures))
        reading, series = inputs.reading, inputs.series
    else:
        from contagion.returns import losses_from

        reading = tables.reading()
        series = tables.read(reading, every_period=True)
        if losses:
            losses_from(losses, tables.aliases, reading, series.latest)
        reading.require_options_used()
    findings = reading.table(brief=format is Format.table)
    if mismatches or format is not Format.table:
        return Output(series.mismatches if mismatches else findings, format)
    lines = [f"{counted(len(series), 'period')}; the latest has {repr(series.latest)[10:-1]}."]
    for level, heading in _HEADINGS.items():
        part = findings[findings["level"] == level]
        lines += ["", heading] * (len(part) > 0)
        for period, message in zip(part["period"].fillna(""), part["message"], strict=True):
            text = message if period in message else f"{period}: {message}"
            lines.append(
                textwrap.fill(
                    text,
                    100,
                    initial_indent="- ",
                    subsequent_indent="  ",
                    break_long_words=False,
                    break_on_hyphens=False,
                )
            )
    if len(series.mismatches):
        largest = series.mismatches.head(_MOST_MISMATCHES).dropna(axis=1, how="all")
        lines += ["", "Largest mismatches (--mismatches lists all)", aligned(largest).rstrip()]
    if (findings["level"] == "note").all():
        lines += ["", "Nothing looks wrong."]
    return Output(remarks="\n".join(lines))


def measures(
    tables: Input,
    alpha: Annotated[float, typer.Option(help="Opsahl's weight on strength over degree.")] = 0.5,
    system: Annotated[
        bool, typer.Option("--system", help="The system's measures, for every period.")
    ] = False,
    by: Annotated[
        str | None,
        typer.Option(metavar="WHAT", help="System measures by block, or by an attribute."),
    ] = None,
    top: Annotated[
        int | None,
        typer.Option(metavar="N", help="The largest external exposures; also --by region."),
    ] = None,
    since: Annotated[
        str | None, typer.Option(metavar="PERIOD", help="The change since this period.")
    ] = None,
    format: FormatOption = Format.table,
) -> Output:
    """Measure each node, or the system as a whole."""
    one_of(system=system or (by is not None and top is None), top=top, since=since)
    if top is not None:
        return Output(cg.top_exposures(tables.networks(), by=by or "counterparty", top=top), format)
    if system or by:
        return Output(cg.system_measures(tables.networks(every_period=True), by=by), format)
    network = tables.networks().latest
    if since is None:
        return Output(cg.node_measures(network, alpha=alpha), format)
    before = replace(tables, period=since).networks().latest
    return Output(cg.measure_changes(before, network, alpha=alpha), format)
