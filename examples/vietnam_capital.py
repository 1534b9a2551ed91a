"""What capital would ten Vietnamese banks need to stay at 9% while their RWA grow by 18%?

    python examples/vietnam_capital.py

The inputs are from tables 11 and 12 of Vu et al. (2018), in billions of dong. The paper does not
give the banks' loans, so each scenario's loss is the one that its stressed ratio implies.
"""

import pandas as pd

import macro

GROWTH = 0.18
SCENARIOS = ["baseline", "mild", "medium", "severe"]

# Own capital, the capital ratio of 2015 in percent, and that of 2016 in each scenario.
paper = pd.DataFrame.from_dict(
    {
        "Vietinbank": [58391.2, 9.64, 8.21, 8.12, 8.08, 8.01],
        "BIDV": [50128.9, 9.01, 7.62, 7.44, 7.40, 7.31],
        "Vietcombank": [40837.5, 10.01, 8.42, 8.30, 8.26, 8.18],
        "Sacombank": [19149.1, 9.51, 7.94, 8.11, 8.07, 8.00],
        "Eximbank": [14529.2, 16.29, 13.78, 13.56, 13.52, 13.45],
        "VP Bank": [12194.7, 11.60, 9.64, 9.66, 9.61, 9.53],
        "Techcombank": [18924.9, 12.35, 10.47, 10.27, 10.24, 10.19],
        "Military Bank": [19621.8, 12.85, 10.93, 10.61, 10.57, 10.51],
        "SHB": [12203.1, 11.38, 9.60, 9.44, 9.38, 9.29],
        "Kienlong Bank": [2183.8, 16.62, 14.12, 13.85, 13.80, 13.72],
    },
    orient="index",
    columns=["capital", "car", *SCENARIOS],
).rename_axis("bank")

# The paper has one tier of capital, so only the total ratio means anything here.
banks = paper[["capital"]].assign(
    total_capital=paper["capital"], rwa=paper["capital"] / (paper["car"] / 100)
)

results = {}
for scenario in SCENARIOS:
    loss = banks["capital"] - paper[scenario] / 100 * (1 + GROWTH) * banks["rwa"]
    table = loss.rename("loss").reset_index().assign(rwa_change=0.0)
    results[scenario] = macro.project_capital(
        banks,
        macro.RiskResult(name="credit", table=table),
        name=scenario,
        periods=[2016],
        hurdles="vietnam",
        rwa_growth=GROWTH,
    )

tables = pd.concat({name: r.table.set_index("bank") for name, r in results.items()}, axis=1)
needs = tables.xs("injection", axis=1, level=1)
shares = tables.xs("injection_to_capital", axis=1, level=1)
short = needs.any(axis=1)
print("Capital needed, billions of dong", needs[short].round(), sep="\n")
print("\nAs a percentage of own capital", (100 * shares[short]).round(2), sep="\n")
print("\nThe severe scenario's change in the system's ratio, in points")
print((100 * results["severe"].decompose(system=True)[["credit", "rwa"]]).round(2))
