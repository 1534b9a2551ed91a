"""The 24 external nodes. The places are real; every link to them is synthetic."""

from __future__ import annotations

import pandas as pd

# `pull` is a node's relative weight in cross-border business.
_PLACES = [
    ("SG", "Singapore", "Asia", 10.0),
    ("HK", "Hong Kong", "Asia", 6.0),
    ("CN", "China", "Asia", 3.5),
    ("JP", "Japan", "Asia", 3.0),
    ("ID", "Indonesia", "Asia", 2.2),
    ("TH", "Thailand", "Asia", 1.5),
    ("KR", "South Korea", "Asia", 1.3),
    ("PH", "Philippines", "Asia", 1.2),
    ("TW", "Taiwan", "Asia", 1.0),
    ("VN", "Vietnam", "Asia", 0.8),
    ("KH", "Cambodia", "Asia", 0.5),
    ("BN", "Brunei", "Asia", 0.4),
    ("GB", "United Kingdom", "Europe", 4.5),
    ("DE", "Germany", "Europe", 1.8),
    ("FR", "France", "Europe", 1.6),
    ("CH", "Switzerland", "Europe", 1.0),
    ("NL", "Netherlands", "Europe", 0.8),
    ("IT", "Italy", "Europe", 0.4),
    ("ES", "Spain", "Europe", 0.4),
    ("US", "United States", "Americas", 7.0),
    ("CA", "Canada", "Americas", 0.7),
    ("Other Asia", "Other Asia", "Asia", 1.4),
    ("Other Europe", "Other Europe", "Europe", 1.0),
    ("Other Americas", "Other Americas", "Americas", 0.6),
]


def counterparties() -> pd.DataFrame:
    """`name`, `region` and `pull`, indexed by counterparty."""
    columns = ["counterparty", "name", "region", "pull"]
    return pd.DataFrame(_PLACES, columns=columns).set_index("counterparty")
