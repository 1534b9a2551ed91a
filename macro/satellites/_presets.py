"""Tables 1 to 3 of box 3 in the Central Bank of Malta's Financial Stability Report 2018.

The box states no units. Those below are the ones that fit the sizes of its coefficients.
"""

from __future__ import annotations

from typing import NamedTuple


class Preset(NamedTuple):
    table: int
    rows: dict[str, tuple[float, float | None, float | None]]  # coefficient, error, p-value
    diagnostics: dict[str, float]


# Each driver's unit, and values of an ordinary size in it, to catch a scenario in another.
DRIVERS = {
    "house_price_growth": ("year on year, as a fraction", [-0.05, 0.1]),
    "gdp_growth": ("real, as a fraction", [-0.02, 0.06]),
    "euro_area_gdp_growth": ("real, as a fraction", [-0.04, 0.03]),
    "unemployment_change": ("over a year, in percentage points", [-1.0, 1.5]),
    "sovereign_spread": ("ten-year yield over the Bund's, in percentage points", [0.5, 2.5]),
    "usd_libor": ("in percent", [0.3, 5.0]),
    "oil_price_growth": ("year on year, in percent", [-30.0, 30.0]),
}

PRESETS = {
    "malta-mortgages": Preset(
        1,
        {
            "L1.npl": (0.8315, 0.0406, 0.0),
            "L1.house_price_growth": (-0.3986, 0.2242, 0.0766),
            "L4.unemployment_change": (0.0704, None, None),
            "const": (-0.5130, 0.1343, 0.0002),
        },
        {"observations": 260, "adjusted_r_squared": 0.92, "durbin_watson": 2.11},
    ),
    "malta-corporate-domestic": Preset(
        2,
        {
            "L1.npl": (0.6908, 0.0688, 0.0),
            "L2.npl": (0.1997, 0.0676, 0.0035),
            "L5.gdp_growth": (-1.0613, 0.3257, 0.0013),
            "L5.house_price_growth": (-0.3532, 0.1418, 0.0135),
            "L4.sovereign_spread": (0.0396, 0.0191, 0.0389),
            "const": (-0.1764, 0.0830, 0.0349),
        },
        {"observations": 206, "adjusted_r_squared": 0.96, "durbin_watson": 2.03},
    ),
    "malta-corporate-international": Preset(
        3,
        {
            "L1.npl": (0.5410, 0.1148, 0.0),
            "L1.usd_libor": (0.1162, 0.0285, 0.0002),
            "L3.euro_area_gdp_growth": (-4.6716, 1.5838, 0.0051),
            "L1.oil_price_growth": (-0.0031, 0.0014, 0.0374),
            "const": (-1.0121, 0.2504, 0.0002),
        },
        {"observations": 49, "adjusted_r_squared": 0.84, "durbin_watson": 2.21},
    ),
}
