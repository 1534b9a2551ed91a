"""A loss spreading over the map, round by round."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from contagion._messages import InputError, require_count
from contagion.counterfactuals import Explanation
from contagion.plots import _captions
from contagion.plots._arrows import draw_arrows
from contagion.plots._labels import Labels, display_names
from contagion.plots._layout import map_positions
from contagion.plots._map import frame_map
from contagion.plots._markers import diameters, dot, ramp
from contagion.plots._style import BODY, MUTED, VERMILION, Chart

_EDGES = (0.01, 0.05, 0.25, 0.5)
_BANDS = ("No loss", "Under 1%", "1% to 5%", "5% to 25%", "25% to 50%", "Over 50%", "Default")
_ARROWS, _NAMES = 40, 7


def cascade_map(
    explanation: Explanation,
    *,
    rounds: Sequence[int] | None = None,
    positions: pd.DataFrame | None = None,
    ax: Axes | None = None,
) -> Figure:
    """The banks on the map, coloured by their loss so far: a panel for each of `rounds`.

    By default those are the first three and the last; `ax` takes one, by default the last. Arrows
    show the largest losses since the panel before, running from borrower to lender.
    """
    if not isinstance(explanation, Explanation):
        raise InputError("This picture needs what cg.explain gives.")
    result, flows = explanation.result, explanation._flows
    usual = {result.rounds} if ax else {*range(1, min(result.rounds, 3) + 1), result.rounds}
    shown = sorted(usual if rounds is None else set(rounds))
    for number in shown:
        require_count("A round", number)
    if not shown or shown[-1] > result.rounds or (ax and len(shown) > 1):
        raise InputError(f"Choose rounds from 1 to {result.rounds}, and only one with ax.")
    banks = result.network.banks
    layout = map_positions(result.network) if positions is None else positions
    layout = layout.loc[banks.index]
    places = layout[["x", "y"]].to_numpy(float)
    capital = result._system.capital
    widths = diameters(
        capital, capital.max(), *np.array([17, 3.2]) * min(1, (120 / len(banks)) ** 0.3)
    )
    colours = np.array(["white", *ramp(len(_EDGES) + 1), VERMILION])
    chart = Chart(ax, size=(3.7, 3.7), panels=len(shown), gutter=0.2)
    states = (state for state in result._rounds() if state.number in shown)
    before = np.zeros(len(banks))
    for panel, state, since in zip(chart.axes, states, [0, *shown], strict=False):
        chart.ax = panel
        point = frame_map(chart, layout)
        new = flows[flows["round"].between(since + 1, state.number) & (flows["borrower"] >= 0)]
        heavy = new.groupby(["borrower", "lender"])["loss"].sum().nlargest(_ARROWS).iloc[::-1]
        ends = (places[heavy.index.get_level_values(end)] for end in ("borrower", "lender"))
        draw_arrows(chart, next(ends), next(ends), heavy.to_numpy(), point)
        distress = result._system.distress(state.loss, state.failed)[:, 0]
        band = np.where(state.defaulted[:, 0], -1, np.digitize(distress, _EDGES) + (distress > 0))
        outline = np.where(widths > 2, 0.5, 0.15)
        chart.ax.scatter(
            places[:, 0],
            places[:, 1],
            s=widths**2,
            c=colours[band],
            ec=MUTED,
            lw=outline,
            zorder=3,
            gid="nodes",
        )
        added = capital * distress - before
        named = np.argsort(-added, kind="stable")[: min(_NAMES, np.count_nonzero(added))]
        angles = np.arctan2(places[:, 1], places[:, 0])
        Labels(chart, places, widths / 2, angles, named, display_names(banks.iloc[named]))
        before = capital * distress
        title = f"Round {state.number}: {before.sum() / capital.sum():.1%} of capital lost"
        text, properties = chart.words(title, BODY)
        if len(shown) > 1:
            chart.ax.set_title(text, loc="left", fontweight="bold", **properties)
    chart.ax = chart.axes[0]
    entries = [
        (dot("#ffffff" if c == "white" else c), name)
        for c, name in zip(colours, _BANDS, strict=True)
    ]
    chart.legend(entries[::-1], "Loss so far, share of own capital")
    arrows = f"Arrows are the largest new losses, up to {_ARROWS}, from borrower to lender."
    return chart.finish(
        "How the loss spreads",
        _captions.subtitle(_captions.setting([result]), title if len(shown) == 1 else ""),
        [
            *_captions.notes([result]),
            arrows,
            "Banks are sized by capital; those with the largest new losses are named.",
        ],
    )
