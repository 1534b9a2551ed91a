"""The steps of Sababathy and Lim (2019), on the synthetic sample.

    python examples/malaysia_contagion.py [PICTURE.png]

The paper does not publish its banks' returns, so no figure here is the paper's. The scenario of
the last step is illustrative too.
"""

import sys
from pathlib import Path

import pandas as pd

import contagion as cg
import macro
from contagion import plots

data = Path(__file__).parents[1] / "data"
quarters = cg.read_returns(data / "exposures.csv", banks=data / "banks.csv")
network = quarters.latest

# Section 6.1: who is central, on net claims.
print(cg.node_measures(network.netted()).nlargest(5, "opsahl_out")["opsahl_out"].to_string())

# Section 6.2: a cross-border shock to all banks in 2013 and 2017, then to each bank alone.
shock = cg.CrossBorderShock(credit=0.5, funding=0.5, haircut=0.05)
for period in ("2013Q4", "2017Q4"):
    print(period, cg.stress(quarters[period], shock).by("sib").round(3).to_string(), sep="\n")
print(cg.sweep(network, shock).by("sib").round(4).to_string())

# Section 8: credit, market and external funding losses over three years, and then contagion.
years = pd.period_range("2018", periods=3, freq="Y")
loans = pd.read_csv(data / "npl.csv").query("period == '2017Q4'").drop(columns="period")
npls = pd.concat(
    loans.assign(period=year, npl=times * loans["npl"])
    for year, times in zip(years, (1.8, 2.6, 3.0), strict=True)
)
banks = network.banks.rename_axis("bank").reset_index()
abroad = cg.CrossBorderShock(funding=0.5, haircut=0.05).losses(network).sum(axis=1)
risks = [
    macro.satellite_losses(npls, loans, lgd=0.45),
    macro.exchange_rate_losses(banks, pd.Series([0.15, 0.3, 0.3], years), effects="direct"),
    # Securities lose their value in the funding shock, so only income is counted here.
    macro.interest_rate_losses(banks, pd.Series([0.01, 0.02, 0.02], years), effects="income"),
    macro.RiskResult(
        name="external_funding",
        table=pd.DataFrame({"bank": abroad.index, "loss": abroad.to_numpy(), "rwa_change": 0.0}),
    ),
]
solvency = macro.project_capital(banks, risks, name="Adverse", hurdles="malaysia")
result = cg.solvency_contagion(network, solvency, model="debtrank")
print(result.summary())
print(result.system.round(4).to_string())

if len(sys.argv) > 1:
    plots.save(plots.capital_waterfall(result), sys.argv[1])
