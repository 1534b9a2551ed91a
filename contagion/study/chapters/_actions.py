"""What to do: rescues, and changes of policy or structure."""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd

from contagion import plots
from contagion._messages import InputError, counted
from contagion.counterfactuals import changed, rescue, rescue_curve, what_if
from contagion.report import Chapter, Heading, Picture, Table
from contagion.study._inputs import Inputs
from contagion.study._schema_questions import RescueSection
from contagion.study.chapters._words import labelled


def what_to_do(inputs: Inputs) -> Chapter | None:
    chapter = Chapter("actions", "What to do")
    if inputs.study.rescue is not None:
        _rescue(inputs, inputs.study.rescue, chapter)
    if inputs.study.what_if:
        _what_if(inputs, chapter)
    return chapter if chapter.blocks else None


def _rescue(inputs: Inputs, section: RescueSection, chapter: Chapter) -> None:
    network, shock = inputs.network, inputs.shock(section.stress, "rescue.stress")
    result = rescue(network, shock, budget=section.budget, target=section.target, **inputs.how)
    budgets = section.budgets or (result.budget * np.array([0, 0.5, 1, 1.5, 2])).tolist()
    curve = rescue_curve(network, shock, budgets, **inputs.how)
    curve.attrs["shock"] = section.stress
    loss = result.comparison["interbank_loss"]
    helped = result.banks[result.banks["injection"] > 0].sort_values("injection", ascending=False)
    if len(helped):
        saved = 1 - loss / loss["no rescue"]
        chapter.findings.append(
            f"In “{section.stress}”, giving {helped['injection'].sum():,.0f} "
            f"{inputs.study.unit or 'in capital'} to "
            f"{counted(len(helped), 'bank')} cuts losses on interbank claims by "
            f"{saved['rescue']:.0%}; shared out pro rata, "
            f"the budget would cut them by {saved['pro rata']:.0%}."
        )
    proof = (
        "It is the exact optimum."
        if result.exact
        else "It comes from a search, so a better one may exist."
    )
    chapter.blocks += [
        Heading("Where the money should go"),
        f"The rescue adds capital before “{section.stress}”, so as to lose the least on "
        f"interbank claims. {proof}",
        Table(
            "rescue_comparison",
            f"The rescue beside simple rules{inputs.when}",
            result.comparison,
            f"Largest first makes good each bank's loss in order of size. {inputs.money}",
            result.comparison,
        ),
        Table(
            "rescue",
            "Who gets it",
            result.banks,
            f"Beside what the simple rules would give. {inputs.money}",
            inputs.named(helped),
        ),
        Picture(
            "rescue_curve",
            partial(plots.loss_against_budget, curve, unit=inputs.study.unit),
            "The steeper the line, the more each unit of the budget saves.",
        ),
        Table("rescue_curve", "Loss against budget", curve, inputs.money),
    ]


def _what_if(inputs: Inputs, chapter: Chapter) -> None:
    if not inputs.shocks:
        raise InputError(f"{inputs.path}: [[what_if]] needs a [[stress]] to compare on. Add one.")
    changes = {
        one.name: changed(
            inputs.network,
            cap=one.cap,
            surcharge=one.surcharge,
            merge=one.merge,
            fence=one.ring_fence,
        )
        for one in inputs.study.what_if
    }
    tables = {
        name: what_if(inputs.network, changes, shock, **inputs.how)
        for name, shock in inputs.shocks.items()
    }
    name, effects = next((name, table["change"]) for name, table in tables.items())
    if effects.min() <= -0.0005:
        chapter.findings.append(
            f"Of the changes tried, “{effects.idxmin()}” does most against “{name}”: "
            f"{-100 * effects.min():.1f} points of capital less are lost."
        )
    every = pd.concat(labelled(table, {"scenario": name}) for name, table in tables.items())
    reading = "The change is in the system loss, as a share of that network's own capital."
    view = every[
        ["scenario", "what_if", "first_round", "contagion", "system_loss", "change", "defaults"]
    ]
    chapter.blocks += [
        Heading("What if"),
        Table(
            "what_if",
            f"Each shock after each change{inputs.when}",
            every,
            reading,
            view,
            ["change"],
        ),
    ]
