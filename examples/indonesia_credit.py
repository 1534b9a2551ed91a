"""Indonesia's banks under a fall of the rupiah, after Kurniawati and Koesrindartoto (2020).

    python examples/indonesia_credit.py

Every input is from the paper (Bulletin of Monetary Economics and Banking 23(1), 121-138).
"""

import pandas as pd

import macro

DEPRECIATION = {"historical": 0.0339, "predicted": 0.0694, "stressed": 0.2599}  # table 3
COEFFICIENT = 0.1410  # table 4
RHO = {"historical": 0.2, "predicted": 0.2, "stressed": 0.5}
SYSTEM = pd.DataFrame({"bank": ["Indonesia"], "total_capital": 1_102_863, "rwa": 4_830_723})
# Appendix 5, in billions of rupiah, for four groups of banks. Their exposures are not published.
NET_LOSSES = {
    "historical": [1_509, 14_756, 44_010, 61_205],
    "predicted": [1_646, 16_101, 48_019, 66_765],
    "stressed": [2_762, 27_004, 80_537, 111_955],
}

start = macro.qis5()
pds, lgds, ratios = {}, {}, {}
for name, depreciation in DEPRECIATION.items():
    change = (depreciation - DEPRECIATION["historical"]) * COEFFICIENT
    pds[name] = macro.stress_pd(start["pd"], change, phi=0.9)
    lgds[name] = macro.stress_lgd(start["lgd"], start["pd"], pds[name], rho=RHO[name])
    table = SYSTEM[["bank"]].assign(loss=sum(NET_LOSSES[name]), rwa_change=0)
    losses = macro.RiskResult(name=name, table=table)
    ratios[name] = macro.erw_car(losses, SYSTEM).loc["Indonesia", "erw_car"]

print("PD in percent (appendix 3)")
print((100 * pd.DataFrame(pds)).round(4).to_string())
print("\nLGD in percent (appendix 4, the minima)")
print((100 * pd.DataFrame(lgds)).round(4).to_string())
print("\nERW-CAR in percent (tables 5 and 6 print 20.31, 20.08 and 18.22)")
print((100 * pd.Series(ratios)).round(3).to_string())
