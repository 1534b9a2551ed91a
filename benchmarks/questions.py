"""explain, reverse and rescue, on the sample and on 4,548 banks, beside one stress."""

from __future__ import annotations

from pathlib import Path

import contagion as cg
from benchmarks._measure import REAL, best_of, heading, row

_COLUMNS = {
    "lender": "Sourceid",
    "borrower": "Targetid",
    "amount": "Weights",
    "bank": "index",
    "capital": "Equity",
}


def times(network: cg.Network) -> dict[str, float]:
    capital = network.banks["capital"].clip(lower=0)
    failure, losses = cg.Failure(capital.nlargest(12).index), cg.Losses(0.05 * capital)
    why = cg.explain(network, failure)
    worst = why.result.losses["interbank"].idxmax()
    pair = 0.99 * cg.stress(network, cg.Failure(capital.nlargest(2).index)).system_loss
    work = {
        "One `stress`": lambda: cg.stress(network, failure),
        "`explain`: flows and chains": lambda: cg.explain(network, failure).chains(worst),
        "Exact Shapley shares of 12 banks": why.shapley,
        "The links that matter most": why.links,
        "`reverse`": lambda: cg.reverse(network, losses, target=0.25),
        "`critical_sets`": lambda: cg.critical_sets(network, target=pair),
        "`rescue` by search": lambda: cg.rescue(network, losses, budget=0.01 * capital.sum()),
        "`rescue` by linear programme": lambda: cg.rescue(
            network, losses.scaled(22), budget=0.01 * capital.sum(), model="eisenberg-noe"
        ),
    }
    return {name: best_of(2, run)[0] for name, run in work.items()}


def main() -> None:
    data = Path(__file__).parents[1] / "data"
    systems = {"The sample": cg.read_returns(data / "exposures.csv", data / "banks.csv").latest}
    if REAL.is_dir():
        files = REAL / "ai4risk_exposures.csv", REAL / "ai4risk_banks.csv"
        systems["4,548 banks"] = cg.read_returns(*files, columns=_COLUMNS).latest
    measured = [times(network) for network in systems.values()]
    heading("Time (and times one stress)", *systems)
    for name in measured[0]:
        row(
            name,
            *(f"{one[name]:.3f} s ({one[name] / one['One `stress`']:,.0f})" for one in measured),
        )


if __name__ == "__main__":
    main()
