"""What was read, and what looks wrong with it."""

from __future__ import annotations

from contagion._messages import counted
from contagion.report import Chapter, Table
from contagion.study._inputs import Inputs


def data_quality(inputs: Inputs) -> Chapter:
    findings = inputs.reading.table()
    brief = inputs.reading.table(brief=True)
    counts = brief["level"].value_counts()
    periods = list(inputs.series)
    span = f", {periods[0]} to {periods[-1]}" if len(periods) > 1 else ""
    chapter = Chapter("data", "Data quality")
    chapter.blocks.append(
        f"The returns cover {counted(len(periods), 'period')}{span}. Reading them gave "
        f"{counted(counts.get('warning', 0), 'warning')} and "
        f"{counted(counts.get('query', 0), 'point')} to query."
    )
    chapter.blocks.append(
        Table(
            "data_quality",
            "What was read, dropped and looks wrong",
            findings,
            "A warning can change a result; a query is worth a look; a note says what was done.",
            view=brief[["level", "message"]],
        )
    )
    if len(mismatches := inputs.series.mismatches):
        chapter.blocks.append(
            Table(
                "mismatches",
                "Claims on which lender and borrower disagree",
                mismatches,
                f"Largest gap first; 'used' is the figure in the network. {inputs.money}",
                view=mismatches,
            )
        )
    return chapter
