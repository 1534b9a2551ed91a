"""How do the Central Bank of Malta's NPL equations respond to a housing bust and a recession?

    python examples/malta_npl.py

The coefficients are those of box 3 in its Financial Stability Report 2018. The scenarios, the
starting ratios and the two banks are synthetic: the report publishes none of its banks' data.
"""

import pandas as pd

import macro

LGD = 0.45
quarters = pd.period_range("2019Q1", periods=12, freq="Q")
# Growth is a fraction; the spread and the change in unemployment are in percentage points.
drivers = ["house_price_growth", "gdp_growth", "unemployment_change", "sovereign_spread"]
calm = dict(zip(drivers, [0.04, 0.04, 0.0, 1.0], strict=True))
bust = dict(zip(drivers, [-0.09, -0.02, 1.5, 2.5], strict=True))
history = pd.DataFrame(calm, quarters - 12)

banks = pd.DataFrame({"capital": [130.0, 95.0], "rwa": [1000.0, 900.0]}, index=["A", "B"])
loans = {"mortgages": {"A": 900, "B": 400}, "corporate-domestic": {"A": 500, "B": 700}}
start = {"mortgages": {"A": 0.03, "B": 0.04}, "corporate-domestic": {"A": 0.11, "B": 0.14}}

risks, rises = [], {}
for portfolio, book in loans.items():
    model = macro.Satellite.preset(f"malta-{portfolio}")
    recent = pd.DataFrame(start[portfolio], history.index[-2:]).stack()
    recent = recent.rename_axis(["period", "bank"]).rename("npl").reset_index()
    baseline, adverse = (
        model.project(
            macro.Scenario(pd.DataFrame(path, quarters), history=history), start=recent
        ).pivot(index="period", columns="bank", values="npl")
        for path in (calm, bust)
    )
    # The bank effects are not published, so the gap between the paths says more than their level.
    rise = rises[portfolio] = adverse - baseline
    provisions = (rise.diff().fillna(rise) * pd.Series(book) * LGD).stack()
    table = provisions.rename_axis(["period", "bank"]).rename("loss").reset_index()
    risks.append(macro.RiskResult(name=portfolio, table=table.assign(rwa_change=0.0)))

result = macro.project_capital(banks, risks, name="bust", hurdles={"cet1": 0.07})
print("NPL ratio above the baseline after three years, in points")
print((100 * pd.DataFrame({name: rise.iloc[-1] for name, rise in rises.items()})).round(2))
print("\nCET1 ratio at each year's end, in percent")
print(
    (100 * result.table.pivot(index="period", columns="bank", values="cet1_ratio")[3::4]).round(2)
)
