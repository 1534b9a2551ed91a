"""Split the change in each result among its causes, by Shapley's average over their orders.

With v(S) a result when the causes in S are as on the new side, and n causes in all:

    change[c] = sum over S without c of |S|! (n - |S| - 1)! / n! x (v(S + c) - v(S))

Both sides must have the same banks for that. So first each side is consolidated, if the other is,
which counts as a setting; and then its banks are merged as the other's are, which is entry and
exit.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import product
from math import factorial, isnan, nan
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from contagion._messages import InputError, collected
from contagion._progress import tracked
from contagion._types import Floats
from contagion.study._inputs import SENSITIVITY
from contagion.study.comparison._sides import Side
from contagion.study.comparison._worlds import CAUSES, Memo, Mix, World
from contagion.study.solvency._results import worst_row
from macro.solvency._result import RATIO_NAMES

COLUMNS = ["result", "before", "after", "cause", "change", "measure", "scenario", "bank"]
#: A bank that is not there has none of these. Of the other measures nothing can be said.
_AMOUNTS = ("impact", "injection")
#: A measure and a bank, or "" for the system.
Key = tuple[str, str]


class Figures(NamedTuple):
    values: dict[Key, float]
    converged: bool


class Family(NamedTuple):
    """Results that come from one run."""

    kind: str
    scenario: str | None
    title: str
    figures: Callable[[World], Figures]
    #: Whether a solvency test is behind it.
    solvency: bool


@dataclass(frozen=True, eq=False)
class Pair:
    old: Side
    new: Side
    #: Whether to compare each bank's impact and rank.
    sweeps: bool = True
    memo: Memo = field(default_factory=Memo)
    #: Why a result is left out, by its title.
    left_out: dict[str, str] = field(default_factory=dict)
    #: Those in which losses were still spreading on either side.
    unsettled: list[str] = field(default_factory=list)

    @property
    def one_study(self) -> bool:
        return self.old.inputs is self.new.inputs

    @property
    def _consolidate(self) -> bool:
        return self.old.study.network.consolidate or self.new.study.network.consolidate

    def sides(self, settings: int) -> tuple[Side, Side]:
        """Both sides under one side's settings, and with the same names for their banks."""
        rules = (self.old, self.new)[settings].study
        old, new = (one.under(rules, consolidate=self._consolidate) for one in (self.old, self.new))
        return self.memo.by_key(("sides", old, new), lambda: (old.merged(new), new.merged(old)))

    def world(self, mix: Mix) -> World:
        return World(self.sides(mix.settings), mix, self.memo)

    def own(self, number: int, side: Side | None = None) -> World:
        side = side or (self.old, self.new)[number]
        return self.memo.by_key(("own", side), lambda: replace(World.of(side), memo=self.memo))

    @cached_property
    def stresses(self) -> list[str]:
        return self._in_both(
            [[one.name for one in side.study.stress] for side in (self.old, self.new)]
        )

    def _in_both(self, names: list[list[str]]) -> list[str]:
        for name in sorted(set(names[0]) ^ set(names[1])):
            self.left_out[f"“{name}”"] = "Only one of the studies has a result of that name."
        return [name for name in names[1] if name in names[0]]

    def families(self) -> Iterator[Family]:
        studies = [self.old.study, self.new.study]
        fed = {one.name for study in studies for one in study.stress if one.solvency}
        for name in self.stresses:
            yield Family("stress", name, f"“{name}”", partial(_stress, name), name in fed)
        scenarios = [
            [one.name for one in s.scenario] or [SENSITIVITY] if s.solvency else [] for s in studies
        ]
        for name in self._in_both(scenarios):
            yield Family("solvency", name, f"“{name}”", partial(_solvency, name, self), True)
        if self.sweeps and any("capital" in side.network.banks for side in (self.old, self.new)):
            is_fed = any(study.sweep and study.sweep.stress in fed for study in studies)
            yield Family("sweep", None, "Each bank's impact", _sweep, is_fed)

    @cached_property
    def table(self) -> pd.DataFrame:
        families, tables = list(self.families()), []
        for family in tracked(families, len(families), "Causes"):
            try:
                with collected():
                    table, converged = self.new.inputs.cache.kept(
                        self.behind(family), partial(self._split, family)
                    )
                tables.append(table)
                self.unsettled.extend([family.title] * (not converged))
            except InputError as error:
                self.left_out[family.title] = str(error)
        return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=COLUMNS)

    def behind(self, family: Family) -> Any:
        """What a report's comparison depends on. Other comparisons are not kept."""
        inputs, sweep = self.new.inputs, self.new.study.sweep
        # A scenario's family has its name too, which does no harm.
        shocks = inputs.behind(family.scenario or (sweep.stress if sweep else None))
        # An earlier period's tables are read from the files again.
        tables = (inputs.macro_half, inputs.reading.hashes) if family.solvency else None
        return (
            ("since", family.kind, family.scenario, inputs.common, shocks, tables)
            if self.one_study
            else object()
        )

    def _split(self, family: Family) -> tuple[pd.DataFrame, bool]:
        if (
            family.solvency
            and self.one_study
            and self.new.for_solvency.income.other.get("reconcile_to") is not None
        ):
            raise InputError("The figures of reconcile_to are those of one period's test.")
        inner = self._shapley(family)
        ends = [self._steps(number, family) for number in (0, 1)]
        before, after = ends[0][0].values, ends[1][0].values
        shared = before.keys() & after.keys() & inner.keys()
        keys = [key for key in after | before if key in shared or key[0] in _AMOUNTS]
        old, new = (
            np.array([[one.values.get(key, 0.0) for key in keys] for one in end], float)
            for end in ends
        )
        entry, settings = map(CAUSES.index, ("entry and exit", "settings"))
        regrouped = self.old.study.network.consolidate != self.new.study.network.consolidate
        parts = np.zeros((len(keys), len(CAUSES)))
        for key, row, was, now in zip(keys, parts, old.T, new.T, strict=True):
            if key in shared:
                *row[:], first, last = inner[key]
                row[settings] += (was[1] - was[0]) + (now[0] - now[1])
                row[entry] += (first - was[1]) + (now[1] - last)
            else:
                row[settings if regrouped else entry] = now[0] - was[0]
        size = np.maximum(np.abs(old[0]), np.abs(new[0]))[:, None]
        columns = {
            "result": [_result(family.scenario, *key) for key in keys],
            "before": old[0],
            "after": new[0],
            "measure": [measure for measure, _ in keys],
            "scenario": pd.array([family.scenario] * len(keys), "str"),
            "bank": pd.array([bank or None for _, bank in keys], "str"),
        }
        rows = pd.DataFrame(columns).take(np.arange(len(keys)).repeat(len(CAUSES)))
        change = np.where(np.abs(parts) > 1e-13 * size, parts, 0.0).ravel()
        rows = rows.assign(cause=CAUSES * len(keys), change=change)[COLUMNS]
        return rows, all(end[0].converged for end in ends)

    def _steps(self, number: int, family: Family) -> list[Figures]:
        """A side's figures as they are and once consolidated, under the banks' new ids."""
        side, other = (self.old, self.new)[:: 1 - 2 * number]
        grouped = side.under(side.study, consolidate=self._consolidate)
        into = grouped.successors(other.under(side.study, consolidate=self._consolidate))
        renamed = into[~into.duplicated(keep=False) & ~into.isin(grouped.banks)].to_dict()
        own = family.figures(self.own(number))
        steps = [own, own if grouped is side else family.figures(self.own(number, grouped))]
        return [
            Figures({(m, renamed.get(bank, bank)): x for (m, bank), x in values.items()}, converged)
            for values, converged in steps
        ]

    def _shapley(self, family: Family) -> dict[Key, Floats]:
        """By result: each cause's part, and then the figures at the first mix and the last."""
        moved = any(not old.banks.equals(new.banks) for old, new in map(self.sides, (0, 1)))
        differs = Mix(1, 1, moved, family.solvency or not self.one_study, not self.one_study)
        count = sum(differs)
        mixes = [Mix(*one) for one in product(*([0, 1] if one else [0] for one in differs))]
        found = [evaluated(family.figures, self.world(mix)).values for mix in mixes]
        keys = [key for key in found[0] if not any(isnan(one.get(key, nan)) for one in found)]
        values = np.array([[one[key] for key in keys] for one in found], float)
        parts = np.zeros((len(CAUSES), len(keys)))
        for place, mix in enumerate(mixes):
            for cause in (one for one in range(len(CAUSES)) if differs[one] and not mix[one]):
                weight = factorial(sum(mix)) * factorial(count - sum(mix) - 1) / factorial(count)
                then = mixes.index(mix._replace(**{Mix._fields[cause]: 1}))
                parts[cause] += weight * (values[then] - values[place])
        return dict(zip(keys, np.vstack([parts, values[0], values[-1]]).T, strict=True))


def evaluated(figures: Callable[[World], Figures], world: World) -> Figures:
    try:
        return figures(world)
    except InputError:
        return figures(replace(world, borrow=True))


def _figures(system: dict[str, float], banks: dict[str, pd.Series], converged: bool) -> Figures:
    values = {(measure, ""): value for measure, value in system.items()}
    for measure, one in banks.items():
        values |= {(measure, b): x for b, x in zip(one.index.tolist(), one.tolist(), strict=True)}
    return Figures(values, converged)


def _stress(name: str, world: World) -> Figures:
    return _figures({"system_loss": world.system_loss(name)}, {}, world.stress(name).converged)


def _sweep(world: World) -> Figures:
    return _figures({}, dict(world.impacts().items()), world.sweep().converged)


def _solvency(name: str, pair: Pair, world: World) -> Figures:
    outcome = world.outcome(name)
    final, system = outcome.final, outcome.final.system
    # Where the two sides test different tiers, the narrower is compared.
    ratio = min(
        (pair.own(one)._alone(name).alone._ratio for one in (0, 1)), key=list(RATIO_NAMES).index
    )
    peaks, lowest = final._peaks, final.table.groupby("bank", sort=False)[ratio].min()
    whole = {
        ratio: system[ratio].iloc[worst_row(system, final._ratio)],
        "breaches": (peaks > 0).sum(),
        "injection": peaks.sum(),
    }
    converged = outcome.joined is None or outcome.joined.converged
    return _figures(whole, {ratio: lowest, "injection": peaks}, converged)


def _result(scenario: str | None, measure: str, bank: str) -> str:
    if measure == "system_loss":
        return str(scenario)
    return f"{', '.join(filter(None, [scenario, bank]))}: {RATIO_NAMES.get(measure, measure)}"
