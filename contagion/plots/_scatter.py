"""Bank by bank: first against second round, and vulnerability against impact."""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from contagion._messages import InputError, counted
from contagion.counterfactuals import StressResult, SweepResult
from contagion.network import Network
from contagion.plots import _captions
from contagion.plots._labels import Labels, display_names, require_count
from contagion.plots._markers import Colouring, colouring, diameters, explain_sizes
from contagion.plots._style import BLUE, GREY, Chart

_SIZE = (5.6, 4.2)
_WIDEST, _LEAST, _PLAIN = 22.0, 3.5, 6.5  # points


def first_against_second_round(
    result: StressResult, *, colour: str | None = None, max_labels: int = 12, ax: Axes | None = None
) -> Figure:
    """Each bank's loss from the shock and from contagion (Sababathy and Lim 2019, graph 20).

    `colour` names an attribute of the banks; by default it is `sib`, if they have it. Markers are
    sized by `total_assets`, if they have that. Up to `max_labels` banks are named: the largest
    and those that lie farthest out.
    """
    if not isinstance(result, StressResult):
        raise InputError(
            f"This picture needs a result of cg.stress, not a {type(result).__name__}."
        )
    points = result.banks[["first_round", "contagion"]]
    chart, notes = _bubbles(result.network, points, colour, max_labels, ax)
    chart.ax.axline((0, 0), slope=1, color=GREY, linewidth=0.9, linestyle="--", zorder=1)
    chart.name_axis(chart.ax.xaxis, "First-round loss, share of own capital", percent=True)
    chart.name_axis(chart.ax.yaxis, "Loss in later rounds, share of own capital", percent=True)
    return chart.finish(
        "First-round against second-round losses",
        _captions.setting([result]),
        [
            *_captions.notes([result]),
            "Above the dashed line, a bank loses more through contagion (round 2 and later) than "
            "from the shock itself. The two add up to 100% at most.",
            *notes,
        ],
    )


def vulnerability_against_impact(
    result: SweepResult, *, colour: str | None = None, max_labels: int = 12, ax: Axes | None = None
) -> Figure:
    """What each bank suffers and what it causes (Sababathy and Lim 2019, graph 23).

    `result` comes from `sweep`. The options are those of `first_against_second_round`.
    """
    if not isinstance(result, SweepResult):
        raise InputError(f"This picture needs a result of cg.sweep, not a {type(result).__name__}.")
    points = result.banks[["impact", "vulnerability"]]
    chart, notes = _bubbles(result.network, points, colour, max_labels, ax)
    for line, median in zip((chart.ax.axvline, chart.ax.axhline), points.median(), strict=True):
        line(median, color=GREY, linewidth=0.9, linestyle="--", zorder=1)
    chart.name_axis(chart.ax.xaxis, "Impact, share of system capital", percent=True)
    chart.name_axis(chart.ax.yaxis, "Vulnerability, share of own capital", percent=True)
    return chart.finish(
        "Vulnerability against impact",
        _captions.setting([result]),
        [
            *_captions.notes([result]),
            "Each bank is shocked in turn. Impact is the system's loss when that bank is shocked, "
            "its own included; vulnerability is its mean loss over all the runs. Dashed lines "
            "are medians.",
            *notes,
        ],
    )


def _bubbles(
    network: Network, points: pd.DataFrame, colour: str | None, max_labels: int, ax: Axes | None
) -> tuple[Chart, list[str]]:
    require_count("max_labels", max_labels)
    banks = network.banks.reindex(points.index)
    if colour is None and "sib" in banks:
        colour = "sib"
    colours = Colouring(None, [BLUE] * len(banks), [])
    if colour is not None:
        values = network._attribute(colour).reindex(banks.index)
        colours = colouring(values, pd.Series(True, banks.index))

    chart, notes = Chart(ax, size=_SIZE), []
    colours.explain(chart)
    widths = np.full(len(banks), _PLAIN if len(banks) < 500 else _LEAST)
    if "total_assets" in banks:
        assets = banks["total_assets"].fillna(0).clip(lower=0).to_numpy(float)
        widths = diameters(assets, assets.max(), _WIDEST, _LEAST)
        explain_sizes(
            chart, "Total assets, in the unit of the returns", assets.max(), _WIDEST, _LEAST
        )
        if unsized := int((assets == 0).sum()):
            notes.append(f"Drawn smallest for want of total assets: {counted(unsized, 'bank')}.")

    places = points.to_numpy(float)
    reach = np.where(places.max(axis=0) > 0, places.max(axis=0), 0.01)
    (left, bottom), (right, top) = -0.055 * reach, 1.09 * reach
    chart.ax.set(xlim=(left, right), ylim=(bottom, top))
    # Small markers go on top, or the large would hide them.
    order = np.argsort(-widths, kind="stable")
    chart.ax.scatter(
        places[order, 0],
        places[order, 1],
        s=widths[order] ** 2,
        c=[colours.colours[place] for place in order],
        alpha=0.8,
        edgecolors="white",
        linewidths=0.4,
        gid="banks",
        zorder=3,
    )
    # Readers look for the largest banks as well as for those that lie far out.
    bulk = (widths / _WIDEST) ** 2 if "total_assets" in banks else 0
    outlying = np.maximum(np.hypot(*(places / reach).T), bulk)
    chosen = np.argsort(-outlying, kind="stable")[: min(max_labels, np.count_nonzero(outlying))]
    names = display_names(banks.iloc[chosen])
    Labels(chart, places, widths / 2, np.zeros(len(banks)), chosen, names)
    return chart, notes
