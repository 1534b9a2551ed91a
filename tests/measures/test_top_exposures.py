"""Expected values are sums done by hand."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from contagion import DataWarning, InputError, Network, NetworkSeries
from contagion.measures import top_exposures

CLAIMS = pd.DataFrame(
    [
        ("A", "B", 999),
        ("A", "SG", 20),
        ("B", "SG", 10),
        ("SG", "A", 60),
        ("A", "NA", 45),
        ("B", "HK", 25),
        ("US", "B", 20),
        ("US", "SG", 999),
    ],
    columns=["lender", "borrower", "amount"],
)
BANKS = pd.DataFrame({"bank": ["A", "B"], "sib": [True, False]})
REGIONS = pd.DataFrame(
    {"counterparty": ["SG", "HK", "NA", "FR"], "region": ["Asia", "Asia", "Africa", "Europe"]}
)
NETWORK = Network.from_frames(CLAIMS, BANKS, REGIONS)


def test_by_counterparty():
    table = top_exposures(NETWORK)
    assert table["counterparty"].tolist() == ["NA", "SG", "HK", "US"]
    assert table["rank"].tolist() == [1, 2, 3, 4]
    assert_allclose(
        table[["claims", "debts", "net", "claims_share", "debts_share"]],
        [
            [45, 0, 45, 0.45, 0],
            [30, 60, -30, 0.3, 0.75],
            [25, 0, 25, 0.25, 0],
            [0, 20, -20, 0, 0.25],
        ],
    )


def test_shares_are_of_the_whole():
    assert top_exposures(NETWORK, top=1)["claims_share"].tolist() == [0.45]


def test_by_region_keeps_nodes_without_one():
    table = top_exposures(NETWORK, by="region", top=None)
    assert table["region"].tolist() == ["Asia", "Africa", "(not given)"]
    assert table["net"].tolist() == [-5, 45, -20]


def test_lenders_narrow_claims_and_debts():
    table = top_exposures(NETWORK, lenders="b").set_index("counterparty")
    assert table["net"].to_dict() == {"HK": 25, "SG": 10, "US": -20}
    assert table["debts_share"].tolist() == [0, 0, 1]


def test_a_series_in_which_a_lender_arrives_late():
    early = Network.from_frames(CLAIMS[1:2], BANKS[:1], period="2017Q3")
    series = NetworkSeries([early, Network.from_frames(CLAIMS, BANKS, period="2017Q4")])
    assert top_exposures(series, top=1)["counterparty"].tolist() == ["SG", "NA"]
    table = top_exposures(series, lenders=["B"], top=1)
    assert table["period"].dtype == pd.PeriodDtype("Q")
    assert table[["period", "counterparty"]].astype(str).to_numpy().tolist() == [["2017Q4", "HK"]]


def test_no_external_nodes():
    with pytest.warns(DataWarning, match="no external nodes"):
        assert top_exposures(Network.from_frames(CLAIMS)).empty


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"top": 0}, "whole number"),
        ({"top": 2.5}, "whole number"),
        ({"by": "regions"}, "Did you mean 'region'"),
        ({"by": "sib"}, "No external node has"),
        ({"lenders": ["SG"]}, "no bank named 'SG'"),
        ({"lenders": []}, "at least one"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        top_exposures(NETWORK, **options)
