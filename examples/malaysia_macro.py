"""Three scenarios of rising severity, laid out as in Taskinsoy (2018), tables 5 to 12.

    python examples/malaysia_macro.py

The paper's bank data is not published, so this runs on the synthetic banks in data/, and its
figures are not Malaysia's. The hurdles and provisioning rates are the paper's. The other shocks,
the split of loans by class and GDP are made up. Interbank contagion is left out.
"""

from pathlib import Path

import pandas as pd

import macro

data = Path(__file__).parents[1] / "data"
banks = pd.read_csv(data / "banks.csv").query("period == '2017Q4'").drop(columns="period")
books = pd.read_csv(data / "npl.csv").query("period == '2017Q4'").drop(columns="period")
npls = (books["npl"] * books["loans"]).groupby(books["bank"]).sum()
loans = banks.set_index("bank")["loans"]
good = loans - npls
classes = {"pass": 0.95 * good, "special_mention": 0.05 * good}
classes |= {"substandard": 0.4 * npls, "doubtful": 0.3 * npls, "loss": 0.3 * npls}
classified = pd.concat(classes, names=["loan_class", "bank"]).rename("loans").reset_index()
bad = classified["loan_class"].isin(["substandard", "doubtful", "loss"])
classified["provisions"] = classified["loans"] * (0.45 * bad + 0.005)
classified["collateral"] = classified["loans"]
provisions = classified.groupby("bank")["provisions"].sum()
banks = banks.drop(columns="provisions").join(
    pd.DataFrame({"npl": npls / loans, "provisions": provisions}), on="bank"
)

# Provisioning rules, the rise in NPLs, the rise in interest rates, and depreciation.
SHOCKS = {
    "baseline": ("baseline", 0.10, 0.005, 0.05),
    "adverse": ("adverse", 0.50, 0.015, 0.20),
    "severely adverse": ("adverse", 1.50, 0.030, 0.40),
}
results = {}
for name, (rules, increase, rates, depreciation) in SHOCKS.items():
    risks = [
        macro.underprovisioning_losses(classified, rates=rules, haircut=0.5),
        macro.npl_losses(books, increase=increase, lgd=0.5),
        macro.interest_rate_losses(banks, rates),
        macro.exchange_rate_losses(banks, depreciation),
    ]
    results[name] = macro.project_capital(banks, risks, name=name, hurdles="malaysia", gdp=1.5e6)

summary = pd.DataFrame(
    {
        name: {
            "CAR before": r.system_start["car"],
            **r.decompose(system=True).iloc[0].drop(["profit", "reserves"]).to_dict(),
            "CAR after": r.system["car"].iloc[0],
            "Tier 1 ratio after": r.system["tier1_ratio"].iloc[0],
            "Injection, share of GDP": r.system["injection_to_gdp"].iloc[0],
        }
        for name, r in results.items()
    }
)
print("Synthetic banks, in percent", (100 * summary).round(2), sep="\n")
rated = macro.soundness(banks, results["severely adverse"])
print("\nSeverely adverse", rated.system.loc["after"].round(3), sep="\n")
tests = macro.scenario_tests({name: r.table["car"] for name, r in results.items()}, value=0.105)
print("\nIs the banks' mean CAR 10.5%?", tests[["mean", "t", "t_p"]].round(3), sep="\n")
