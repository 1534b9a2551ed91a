"""A shock to one country's banks, with sovereign-bond fire sales, over 1,000 sampled networks.

    python examples/eba_2020_ensemble.py EXPOSURES.csv [COUNTRY] [DRAWS]

The data is the European Banking Authority's 2020 transparency exercise, as prepared in the GitHub
repository Martin-Summer-1090/syslosseval. It has each bank's claims on institutions by country,
but no interbank liabilities and no bilateral claims. So this assumes:

- Claims on institutions in the sample's countries are all claims on the sample's banks.
  Claims elsewhere are outside assets.
- Each bank owes the others as much as it has lent them.
- A bank's links lean towards the countries in which it reports claims.
- Selling a tenth of all the banks' holdings of a country's bonds lowers their price by 2%.
"""

import sys

import pandas as pd

import contagion as cg

path, country, draws = [*sys.argv[1:], *["IT", "1000"][len(sys.argv) - 2 :]]

# The reader sets aside rows whose name is "Total", so the country is read as a plain column.
columns = {"bank": "LEI_code", "amount": "Total_Amount", "bonds": "Bond_Amount"}
rows = cg.read_table(cg.Source(path, columns=columns), names=["bank"], numbers=["amount", "bonds"])
totals = rows[rows["Country"] == "Total"].pivot(index="bank", columns="Exposure", values="amount")
banks = rows.groupby("bank").agg(name=("Bank_name", "first"), country=("Country_code", "first"))
banks["capital"] = totals["Common tier1 equity capital"]
banks["total_assets"] = totals["Total assets"]

claims = rows[(rows["Exposure"] == "Institutions") & rows["Country"].isin(banks["country"])]
lent = claims.groupby("bank")["amount"].sum().reindex(banks.index, fill_value=0.0)
banks["interbank_assets"] = banks["interbank_liabilities"] = lent
prior = pd.concat(
    [
        pd.DataFrame(
            {"lender": claims["bank"], "country": claims["Country"], "weight": claims["amount"]}
        ),
        # Banks list only their ten largest countries; a little weight keeps the rest possible.
        pd.DataFrame({"lender": lent.index, "country": "*", "weight": 0.02 * lent.to_numpy() + 1}),
    ]
)
networks = cg.Reconstruction(banks, method="fitness", density=0.15, prior=prior, period="2019Q4")

sovereign = rows[rows["Exposure"].str.startswith("Central banks") & (rows["Country"] != "Total")]
holdings = pd.DataFrame(
    {"bank": sovereign["bank"], "asset": sovereign["Country"], "amount": sovereign["bonds"]}
)
holdings = holdings[holdings["amount"] > 0]
fire_sales = cg.FireSales(holdings, depth=5 * holdings.groupby("asset")["amount"].sum(), limit=33)

shock = cg.Losses(0.5 * banks["capital"][banks["country"] == country])
model = cg.LinearDebtRank(recovery=0.6)
result = cg.stress_ensemble(networks, shock, model=model, channels=[fire_sales], draws=int(draws))

print(f"The banks of {country} lose half of their capital.")
print(result.summary())
print(result.draws.describe().round(4).to_string())
worst = result.banks[["distress", "lowest", "highest", "contagion_default"]].nlargest(
    10, "distress"
)
print(banks[["name", "country"]].join(worst, how="right").round(3).to_string(index=False))
