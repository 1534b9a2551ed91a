import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import contagion as cg
from tests.support import claims, network_of


@pytest.fixture
def tagged():
    exposures = pd.DataFrame(
        [
            ("A", "B", 30, "loans", "EUR", True),
            ("A", "B", 10, "bonds", "USD", False),
            ("B", "A", 20, "loans", "EUR", True),
            ("B", "C", 5, "loans", "USD", False),
            ("A", "NA", 7, "loans", "USD", False),
            ("C", "SG", 9, "bonds", "USD", False),
            ("C", "TH", 1, "bonds", "USD", False),
        ],
        columns=["lender", "borrower", "amount", "layer", "currency", "related"],
    )
    banks = pd.DataFrame(
        {
            "bank": ["A", "B", "C", "007"],
            "name": ["Alpha", "<Beta & Co>", None, "Bond"],
            "group": ["G", "G", None, None],
            "sib": [True, False, False, False],
            "capital": [100, 50, 20, 5],
            "total_assets": [1000, 500, 200, 50],
            "npl_ratio": [0.1, 0.2, 0.3, 0.4],
        }
    )
    regions = pd.DataFrame(
        {"counterparty": ["NA", "SG", "TH"], "region": ["Africa", "Asia", "Asia"]}
    )
    return cg.Network.from_frames(exposures, banks, regions, period="2017Q4", one_unit=True)


def test_rows_add_up_and_own_and_negative_claims_are_dropped_with_a_count():
    with pytest.warns(cg.DataWarning) as caught:
        network = network_of("A>B 1, A>B 2, A>A 5, B>B 1, B>A 3, B>A -4, C>A 0")
    assert claims(network) == {"A>B": 3}
    assert list(network.banks.index) == ["A", "B", "C"]
    assert "2 rows" in str(caught[0].message)
    assert "1 negative amount" in str(caught[1].message)


def test_amounts_that_cancel_leave_no_link():
    assert claims(network_of("A>B 0.1, A>B 0.2, A>B -0.3")) == {}
    assert claims(network_of("A>B 0.1, A>B 0.2, B>A 0.3").netted()) == {}


def test_unlinked_banks_are_nodes_and_others_are_external(tagged):
    assert list(tagged.banks.index) == ["007", "A", "B", "C"]
    assert list(tagged.counterparties.index) == ["NA", "SG", "TH"]


def test_netting_shares_the_net_claim_among_layers(tagged):
    assert claims(tagged.netted())["A>B"] == 20
    assert "B>A" not in claims(tagged.netted())
    assert claims(tagged.netted().select(layers="bonds"))["A>B"] == 5


def test_related_links_are_flagged_or_within_a_group(tagged):
    assert set(claims(tagged.without_related())) == {"B>C", "A>NA", "C>SG", "C>TH"}
    with pytest.raises(cg.InputError, match="'related' column"):
        network_of("A>B 1").without_related()


def test_selection(tagged):
    chosen = tagged.select(layers=["Loans"], currencies="usd")
    assert claims(chosen) == {"A>NA": 7, "B>C": 5}
    assert len(chosen.nodes) == 7
    with pytest.raises(cg.InputError, match="Did you mean 'loans'"):
        tagged.select(layers="laons")


def test_consolidation_cancels_claims_within_the_group_and_never_adds_ratios(tagged):
    network = tagged.consolidated()
    group = network.banks.loc["G"]
    assert (group["capital"], group["total_assets"], group["sib"]) == (150, 1500 - 60, True)
    assert np.isnan(group["npl_ratio"])
    assert claims(network) == {"G>C": 5, "G>NA": 7, "C>SG": 9, "C>TH": 1}


def test_folding(tagged):
    assert claims(tagged.folded())["C>Other Asia"] == 10
    assert list(tagged.folded(keep=1).counterparties.index) == ["Other Africa", "Other Asia", "SG"]


def test_folding_adds_to_a_remainder_that_the_returns_have(sample):
    folded = sample.latest.folded(keep=20)
    assert folded.matrix.sum() == pytest.approx(sample.latest.matrix.sum())
    assert len(folded.counterparties) < 24


def test_a_network_cannot_be_changed(tagged):
    before = claims(tagged)
    tagged.matrix.data[:] = 0
    banks, nodes, exposures = tagged.banks, tagged.nodes, tagged.exposures
    banks.loc["A", "capital"] = nodes.loc["A", "capital"] = exposures.loc[0, "amount"] = 0
    assert tagged.with_attributes(capital={"A": 1}).banks["capital"].tolist() == [5, 1, 50, 20]
    assert (claims(tagged), tagged.banks.loc["A", "capital"]) == (before, 100)
    with pytest.raises(AttributeError):
        tagged.period = None


@pytest.mark.parametrize("route", ["pandas", "networkx", "igraph", "graphml", "gexf", "pickle"])
def test_round_trips_lose_nothing(tagged, route, tmp_path):
    if route == "pandas":
        frames = tagged.exposures, tagged.banks, tagged.counterparties
        back = cg.Network.from_frames(*frames, period="2017Q4", one_unit=True)
    elif route == "pickle":
        back = pickle.loads(pickle.dumps(tagged))
    elif route in ("graphml", "gexf"):
        tagged.save(tmp_path / f"network.{route}")
        back = cg.Network.load(tmp_path / f"network.{route}")
    else:
        back = getattr(cg.Network, f"from_{route}")(getattr(tagged, f"to_{route}")())
    pd.testing.assert_frame_equal(back.exposures, tagged.exposures, check_like=True)
    pd.testing.assert_frame_equal(back.banks, tagged.banks, check_like=True)
    pd.testing.assert_frame_equal(back.counterparties, tagged.counterparties, check_like=True)
    assert back.period == pd.Period("2017Q4")


def test_graphs_from_elsewhere():
    graph = nx.DiGraph([(1, 2, {"claim": 3.0})])
    assert claims(cg.Network.from_networkx(graph, weight="claim")) == {"1>2": 3}
    with pytest.raises(cg.InputError, match="weight="):
        cg.Network.from_networkx(graph)
    with pytest.raises(cg.InputError, match="undirected"):
        cg.Network.from_networkx(graph.to_undirected())


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"lender": ["A", None]}, "keep_default_na"),
        ({"amount": [1, "1,5"]}, "not a finite number"),
        ({"amount": [1, np.inf]}, "not a finite number"),
        ({"amount": pd.to_datetime(["2020-01-05"] * 2)}, "not a finite number"),
        ({"currency": ["EUR", "USD"]}, "several currencies"),
        ({"period": ["2017Q3", "2017Q4"]}, "several periods"),
        ({"related": ["no", "yes"]}, "not True or False"),
    ],
)
def test_frames_that_would_be_misread_are_refused(columns, message):
    exposures = pd.DataFrame({"lender": ["A", "B"], "borrower": "C", "amount": 1} | columns)
    with pytest.raises(cg.InputError, match=message):
        cg.Network.from_frames(exposures)


def test_a_series_by_period_and_its_fixed_node_set():
    def quarter(period, text):
        return cg.Network.from_frames(network_of(text).exposures, period=period)

    series = cg.NetworkSeries(
        [quarter("2017Q2", "A>B 2, B>D 1"), quarter("2017Q1", "A>B 1, C>A 1")]
    )
    assert [str(period) for period in series] == ["2017Q1", "2017Q2"]
    assert series["2017-Q2"] is series.latest
    assert "2016Q1" not in series
    with pytest.warns(cg.DataWarning, match="2 banks .* C, D"):
        assert claims(series.with_fixed_nodes().latest) == {"A>B": 2}
    for network in series.with_fixed_nodes(keep="ever").values():
        assert list(network.banks.index) == ["A", "B", "C", "D"]


def test_a_network_keeps_no_array_of_the_callers():
    capital = np.array([5.0, 6.0])
    banks = pd.DataFrame({"bank": ["A", "B"], "capital": capital}, copy=False)
    links = pd.DataFrame({"lender": ["A"], "borrower": ["B"], "amount": [1.0]})
    network = cg.Network.from_frames(links, banks)
    capital[0] = 99
    assert network.banks["capital"].tolist() == [5, 6]
