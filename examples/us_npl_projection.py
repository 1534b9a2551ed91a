"""How far would 13 large US banks' bad loans rise in the Federal Reserve's 2026 scenarios?

    python examples/us_npl_projection.py FOLDER [PICTURE.png]

FOLDER holds four files:

    fdic_npl_panel.csv
        The FDIC's quarterly figures for 2005 to 2024, as gathered in the GitHub repository
        muhammadumarshinwari/top-down-credit-stress-test-large-us-banks. The columns used are
        bank, date, npl_ratio (in percent) and net_loans.
    fed_2026_history.csv, fed_2026_baseline.csv, fed_2026_severely_adverse.csv
        The domestic tables of the Federal Reserve's 2026 supervisory scenarios, renamed. The
        GitHub repository macil735/us-bank-stress-test-dfast-replication has copies.

Read docs/us-backtest.md before relying on the projections: the back-test goes badly.
"""

import sys
from pathlib import Path

import pandas as pd

import contagion as cg
import macro
from contagion import plots

if len(sys.argv) not in (2, 3):
    sys.exit(__doc__)
folder = Path(sys.argv[1])

# Bad loans take years to work out. Borrowers stop paying when they lose their jobs, or when their
# homes are worth less than their debts, and a loan counts as bad a quarter (90 days) later.
TERMS = {"npl": [1], "unemployment_rise": [1], "house_price_growth": [1]}


def drivers(fed: pd.DataFrame) -> pd.DataFrame:
    """Changes over four quarters, as fractions."""
    unemployment, prices = fed["Unemployment rate"] / 100, fed["House Price Index (Level)"]
    return pd.DataFrame(
        {
            "unemployment_rise": unemployment - unemployment.shift(4, freq="Q"),
            "house_price_growth": prices / prices.shift(4, freq="Q") - 1,
        },
        index=fed.index,
    )


history = cg.read_series(folder / "fed_2026_history.csv")
fdic = cg.read_table(
    folder / "fdic_npl_panel.csv", names=["bank"], numbers=["npl_ratio", "net_loans"]
)
# The panel's own macro columns are left behind: its house price index is not the scenarios'.
panel = fdic[["bank", "period", "net_loans"]].assign(npl=fdic["npl_ratio"] / 100)
panel = panel.join(drivers(history), on="period")

fit = macro.fit_fixed_effects(panel, "npl", TERMS, transform="logit")
print(fit.summary())

projections = {}
for name, file in {"Baseline": "baseline", "Severely adverse": "severely_adverse"}.items():
    paths = drivers(pd.concat([history, cg.read_series(folder / f"fed_2026_{file}.csv")]))
    # The banks' figures end a year before the scenarios begin, so the actual 2025 comes first.
    scenario = macro.Scenario(paths[paths.index > panel["period"].max()], name=name)
    projections[name] = fit.project(scenario)

peaks = {name: table.groupby("bank")["npl"].max() for name, table in projections.items()}
latest = panel.sort_values("period").groupby("bank")["npl"].last()
print("\nNPL ratio in percent: the latest, and the peak in each scenario")
print((100 * pd.DataFrame({"Latest": latest, **peaks})).round(2).to_string())

test = macro.backtest(panel, "npl", TERMS, until="2007Q4", steps=12, transform="logit")
print(f"\n{test.fit.summary()}\n\n{test.summary()}")
medians = test.paths.groupby("period")[["actual", "projected", "no_change"]].median()
print("\nThe median bank's NPL ratio in percent")
print((100 * medians).round(2).to_string())

if len(sys.argv) == 3:
    plots.save(plots.npl_paths(panel, projections, weights="net_loans"), sys.argv[2])
