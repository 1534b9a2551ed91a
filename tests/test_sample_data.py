"""The synthetic sample returns: remade by their generator, consistent, and of the stated shape."""

import difflib
import itertools
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

ROOT = Path(__file__).parents[1]
DATA = ROOT / "data"
PERIODS = list(pd.period_range("2013Q1", "2017Q4", freq="Q").astype(str))
BANKS = 54


@pytest.fixture(scope="module")
def exposures():
    return pd.read_csv(DATA / "exposures.csv")


@pytest.fixture(scope="module")
def banks():
    return pd.read_csv(DATA / "banks.csv", index_col=["period", "bank"])


@pytest.fixture(scope="module")
def counterparties():
    return pd.read_csv(DATA / "counterparties.csv", index_col="counterparty")


@pytest.fixture(scope="module")
def history():
    return pd.read_csv(DATA / "macro.csv", index_col="period")


@pytest.fixture(scope="module")
def books():
    return pd.read_csv(DATA / "npl.csv")


@pytest.fixture(scope="module")
def stack(banks, counterparties):
    """Turns exposure rows into an array of periods by lenders by borrowers, banks first."""
    nodes = banks.index.unique("bank").append(counterparties.index)
    cells = pd.MultiIndex.from_product([PERIODS, nodes, nodes])

    def stacked(rows):
        totals = rows.groupby(["period", "lender", "borrower"])["amount"].sum()
        return totals.reindex(cells, fill_value=0).to_numpy().reshape(-1, len(nodes), len(nodes))

    return stacked


@pytest.fixture(scope="module")
def claims(stack, exposures):
    return stack(exposures)


def by_period(column):
    return column.to_numpy().reshape(len(PERIODS), BANKS)


def generate(folder):
    command = [sys.executable, "-m", "data.generator", str(folder)]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)


def test_generator_remakes_the_committed_files(tmp_path):
    run = generate(tmp_path / "new")
    assert (run.returncode, run.stderr) == (0, "")
    made = {path.name: pd.read_csv(path) for path in (tmp_path / "new").iterdir()}
    assert made.keys() >= {"exposures.csv", "banks.csv", "macro.csv", "npl.csv"}
    for name, table in made.items():
        # Another platform's exp() may tip a rounding by a cent.
        kept = pd.read_csv(DATA / name)
        pd.testing.assert_frame_equal(table, kept, rtol=0, atol=0.011, obj=name)
        rates = table.columns.intersection(["npl", "gdp", "inflation", "interest_rate"])
        pd.testing.assert_frame_equal(table[rates], kept[rates], rtol=0, atol=1.1e-5, obj=name)


def test_generator_says_when_it_cannot_write(tmp_path):
    (tmp_path / "taken").touch()
    run = generate(tmp_path / "taken")
    assert run.returncode == 2
    assert "cannot write" in run.stderr


def test_nodes(banks, counterparties):
    latest = banks.loc["2017Q4"]
    assert list(banks.index) == list(itertools.product(PERIODS, latest.index))
    assert len(latest) == BANKS
    sibs = latest[latest["sib"] == "yes"]
    assert (len(sibs), sibs["group"].nunique()) == (20, 7)
    assert set(latest["ownership"]) == {"domestic", "foreign"}
    assert len(counterparties) == 24
    assert counterparties["name"].str.startswith("Other ").sum() == 3
    assert counterparties.notna().all(axis=None)


def test_no_name_looks_like_a_misspelling_of_another(banks, counterparties):
    names = [*banks.loc["2017Q4", "name"], *counterparties["name"]]
    for pair in itertools.combinations(names, 2):
        assert difflib.SequenceMatcher(None, *map(str.lower, pair)).ratio() < 0.75, pair


def test_exposure_rows_are_clean(exposures, claims):
    assert not exposures.drop(columns="amount").duplicated().any()
    assert (exposures["amount"] > 0).all()
    assert (exposures["lender"] != exposures["borrower"]).all()
    assert set(exposures["layer"]) == {"loans", "securities", "derivatives"}
    assert set(exposures["related"]) == set(exposures["short_term"]) == {"yes", "no"}
    assert claims.sum() == pytest.approx(exposures["amount"].sum(), abs=0.001), "an unknown node"
    assert not claims[:, BANKS:, BANKS:].any()


def test_banks_are_related_when_they_share_a_group(exposures, banks):
    group = banks.loc["2017Q4", "group"]
    rows = exposures[exposures[["lender", "borrower"]].isin(list(group.index)).all(axis=1)]
    shared = rows["lender"].map(group) == rows["borrower"].map(group)
    assert (shared == (rows["related"] == "yes")).all()


def test_connectivity_eases(claims):
    netted = claims > claims.transpose(0, 2, 1)
    connectivity = netted.sum(axis=(1, 2)) / (78 * 77 / 2)
    assert connectivity[[0, -1]].round(2).tolist() == [0.21, 0.18]
    assert (np.diff(connectivity.reshape(5, 4).mean(axis=1)) < 0).all()
    assert netted[[0, -1], :BANKS, :BANKS].sum(axis=(1, 2)).tolist() == [216, 169]
    assert (netted.any(axis=1) | netted.any(axis=2)).all(), "an isolated node"


def test_links_last_and_some_run_both_ways(claims):
    linked = claims > 0
    kept = (linked[1:] & linked[:-1]).sum(axis=(1, 2)) / linked[:-1].sum(axis=(1, 2))
    assert ((kept > 0.9) & (kept < 1)).all()
    interbank = linked[-1, :BANKS, :BANKS]
    assert 0.2 < (interbank & interbank.T).sum() / interbank.sum() < 0.7


def test_banks_form_a_core_and_a_periphery(claims):
    for matrix in claims[:, :BANKS, :BANKS]:
        linked = (matrix + matrix.T) > 0
        core, rest = np.split(np.argsort(-linked.sum(axis=0), kind="stable"), [9])
        assert linked[np.ix_(core, core)].sum() / (9 * 8) > 0.8
        assert linked[np.ix_(rest, rest)].mean() < 0.03


@pytest.mark.parametrize(
    "side",
    [
        "central_bank_placements liquid_securities interbank_assets external_assets loans "
        "other_assets",
        "interbank_liabilities external_liabilities deposits other_liabilities capital",
    ],
    ids=["assets", "funding"],
)
def test_balance_sheets_add_up(banks, side):
    items = banks[side.split()]
    assert (items >= 0).all(axis=None)
    np.testing.assert_allclose(items.sum(axis=1), banks["total_assets"], rtol=0, atol=1e-6)


def test_balance_sheets_agree_with_exposures(banks, claims):
    totals = {
        "interbank_assets": claims[:, :BANKS, :BANKS].sum(axis=2),
        "interbank_liabilities": claims[:, :BANKS, :BANKS].sum(axis=1),
        "external_assets": claims[:, :BANKS, BANKS:].sum(axis=2),
        "external_liabilities": claims[:, BANKS:, :BANKS].sum(axis=1),
    }
    for item, total in totals.items():
        np.testing.assert_allclose(by_period(banks[item]), total, rtol=0, atol=1e-6, err_msg=item)


def test_ratios_are_plausible(banks):
    cet1 = banks["capital"] / banks["rwa"]
    assert cet1[banks["total_assets"] > 30_000].between(0.105, 0.165).all()
    small_foreign = (banks["ownership"] == "foreign") & (banks["total_assets"] < 10_000)
    assert cet1[small_foreign].between(0.16, 0.35).all()
    assert (banks["capital"] <= banks["tier1"]).all()
    assert (banks["tier1"] < banks["total_capital"]).all()
    system = banks.loc["2017Q4"].sum(numeric_only=True)
    assert system["total_assets"] == pytest.approx(2.5e6, rel=0.03)
    assert system["total_capital"] / system["rwa"] == pytest.approx(0.17, abs=0.01)
    assert system["liquid_securities"] / system["total_assets"] == pytest.approx(0.17, abs=0.01)


@pytest.mark.parametrize("item", ["capital", "rwa", "total_assets", "deposits"])
def test_balance_sheets_move_smoothly(banks, item):
    change = np.abs(np.diff(np.log(by_period(banks[item])), axis=0))
    assert np.median(change) < 0.03
    assert change.max() < 0.25


def test_only_the_last_period_breaches_the_large_exposure_limit(exposures, banks, stack):
    unrelated = stack(exposures[exposures["related"] == "no"])[:, :BANKS]
    breaches = unrelated > 0.25 * by_period(banks["capital"])[:, :, None]
    assert breaches.sum(axis=(1, 2)).tolist() == [0] * 19 + [3]


def test_contagion_is_strong_but_dies_out(banks, claims):
    leverage = claims[:, :BANKS, :BANKS] / by_period(banks["capital"])[:, :, None]
    largest = np.abs(np.linalg.eigvals(leverage)).max(axis=1)
    assert ((largest > 0.5) & (largest < 0.7)).all()
    assert (leverage[-1, :, 0] > 1).any(), "the largest bank's failure should sink a subsidiary"


def test_the_economy_is_stable_and_has_two_recessions(history):
    assert list(history.index) == list(pd.period_range("1993Q1", "2017Q4", freq="Q").astype(str))
    gaps = (history - history.mean()).to_numpy()
    persistence = np.linalg.lstsq(gaps[:-1], gaps[1:])[0]
    assert np.abs(np.linalg.eigvals(persistence)).max() < 0.95
    assert set(history.index[history["gdp"] < 0].str[:4]) == {"1998", "1999", "2009"}


def test_portfolios_add_up_to_the_balance_sheets(books, banks):
    assert len(books.drop_duplicates(["bank", "period", "portfolio"])) == BANKS * 40 * 3
    assert (books["loans"] > 0).all()
    totals = books.groupby(["period", "bank"])["loans"].sum()
    np.testing.assert_allclose(totals[banks.index], banks["loans"], rtol=0, atol=1e-6)


@pytest.mark.parametrize(
    ("portfolio", "stated"),
    [
        ("corporate", [0.80, -4.0, 3.0, 0.6]),
        ("mortgage", [0.85, -2.5, 4.0, 0.0]),
        ("consumer", [0.70, -4.0, 3.0, 0.0]),
    ],
)
def test_npl_ratios_follow_the_stated_equations(books, history, portfolio, stated):
    npl = books[books["portfolio"] == portfolio].pivot(index="period", columns="bank", values="npl")
    logit = np.log(npl / (1 - npl))
    before = history.shift()
    drivers = pd.concat([history["gdp"], before["interest_rate"], before["depreciation"]], axis=1)
    push = (drivers @ np.array(stated[1:]))[logit.index]
    rest = (logit - stated[0] * logit.shift()).sub(push, axis=0).dropna()
    noise = rest - rest.mean()
    assert noise.to_numpy().std() == pytest.approx(0.05, abs=0.002)
    assert noise.mean(axis=1).std() < 0.01, "a driver common to all banks is left over"


def test_risk_positions_lie_within_the_balance_sheets(banks, books):
    deposits = banks["demand_deposits"] + banks["time_deposits"]
    np.testing.assert_allclose(deposits, banks["deposits"], rtol=0, atol=1e-6)
    assert (banks["bonds"] < banks["liquid_securities"]).all()
    assert (banks["fx_loans"] < 0.3 * banks["loans"]).all()
    assert (banks["open_fx_position"].abs() < 0.2 * banks["capital"]).all()
    bad = (books["npl"] * books["loans"]).groupby([books["period"], books["bank"]]).sum()
    assert (banks["provisions"] / bad[banks.index]).between(0.45, 1.1).all()
