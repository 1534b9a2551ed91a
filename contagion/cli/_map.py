"""The map, as a picture, a live page or a graph file."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

import contagion as cg
from contagion._messages import InputError, collected, warn
from contagion.cli._command import Output
from contagion.cli._input import Input
from contagion.cli._scenario import ModelOptions
from macro._messages import require_choice

_KINDS = (".png", ".svg", ".pdf", ".html", ".graphml", ".gexf")


def map_(
    tables: Input,
    model: ModelOptions,
    out: Annotated[Path, typer.Option(metavar="FILE", help=f"One of {', '.join(_KINDS)}.")] = Path(
        "map.png"
    ),
    size: Annotated[
        str, typer.Option(metavar="MEASURE", help="A node measure or a numeric attribute.")
    ] = "opsahl_out",
    colour: Annotated[
        str | None, typer.Option("--colour", "--color", metavar="ATTRIBUTE", help="By default sib.")
    ] = None,
    show: Annotated[
        str, typer.Option(metavar="MAP", help="core; or, as a picture only, tiers or sectors.")
    ] = "core",
    max_links: Annotated[int, typer.Option(help="Draw this many of the heaviest links.")] = 250,
) -> Output:
    """Draw the core-periphery map. Nodes keep their places from period to period.

    An .html map is live: it moves through the periods, and replays failures under the model.
    """
    from contagion.study._section import Context

    kind = out.suffix.lower()
    if kind not in _KINDS:
        raise InputError(f"--out {out}: the name must end in one of {', '.join(_KINDS)}.")
    if kind != ".html" and model != ModelOptions():
        raise InputError("Only an .html map shows failures, so only it takes a model.")
    require_choice("map", show, ("core", "tiers", "sectors"))
    if show != "core":
        if kind not in _KINDS[:3] or (size, colour) != ("opsahl_out", None):
            raise InputError(f"The map of {show} is a picture, with its own sizes and colours.")
        network = tables.networks().latest
        draw: Any = (
            partial(cg.plots.tier_map, max_links=max_links)
            if show == "tiers"
            else cg.plots.sector_map
        )
        out.parent.mkdir(parents=True, exist_ok=True)
        cg.plots.save(draw(network), out)
        return Output(remarks=f"Wrote {out}")
    reading = tables.reading()
    with collected() as warnings:
        network = tables.read(reading).latest
        settings = model.model_settings(Context(tables.aliases, reading, network, ()))
        reading.finish()
    # Other periods only lend their layout, so their warnings are beside the point.
    with collected():
        series = cg.NetworkSeries([network])
        if network.period is not None and kind not in (".graphml", ".gexf"):
            every = replace(tables, period=None).read(tables.reading(), every_period=True)
            series = every if network.period in every else series
    for message in warnings:
        warn(message)
    if kind in (".graphml", ".gexf"):
        out.parent.mkdir(parents=True, exist_ok=True)
        network.save(out)
        return Output(remarks=f"Wrote {out}")
    positions = cg.plots.map_positions(series)
    # For a page too, since drawing checks the size and the colour.
    figure = cg.plots.network_map(
        network, size=size, colour=colour, positions=positions, max_links=max_links
    )
    out.parent.mkdir(parents=True, exist_ok=True)
    if kind == ".html":
        from contagion.report import Chapter, Report, live_map, render_page

        block = live_map(
            series, cg.node_measures(series), positions, period=network.period, failures=series,
            settings=settings, attributes=["ownership"], size=size, colour=colour,
        )  # fmt: skip
        page = Report(
            "The interbank network", "", [Chapter("map", "The map", [], [block])], warnings
        )
        out.write_bytes(render_page(page, {}).encode())
    else:
        cg.plots.save(figure, out)
    return Output(remarks=f"Wrote {out}")
