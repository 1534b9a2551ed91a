"""The indices and the matrix, by hand and from one stress for each bank."""

import pickle

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import contagion as cg
from contagion.propagation import MODELS
from tests.support import REAL, may_warn, needs_real_data, network_of, random_network

THREE = network_of("A>B 200, A>C 40, B>C 100", {"A": 400, "B": 200, "C": 400}, rwa=1000)
CSV = ("--format", "csv")


def test_by_hand():
    """C's failure costs A 40 and B 100, and then A 100. B's costs A 200."""
    result = cg.sweep(THREE)
    table = result.indices
    assert table["contagion_index"].tolist() == approx([0, 200 / 800, 240 / 600])
    assert table["vulnerability_index"].tolist() == approx([340 / 800, 100 / 400, 0])
    assert table["amplification"].tolist() == approx([np.nan, 0, 100 / 140], nan_ok=True)
    assert table["sacrifice_ratio"].tolist() == approx([0, 1, 240 / 400])
    rows = [["B", "A", 200, 0.5], ["C", "A", 140, 0.35], ["C", "B", 100, 0.5]]
    assert result.matrix().to_numpy().tolist() == rows
    # With a threshold of 120, B defaults when C fails, and A then loses 240 in all.
    table = cg.sweep(THREE, model=cg.Furfine(threshold=0.12)).indices
    assert table["default_frequency"].tolist() == [0, 0.5, 0]
    assert table["sacrifice_ratio"].tolist() == approx([0, 200 / 120, 340 / 120])


@may_warn("Stopped after 2 rounds")
def test_a_pickled_sweep_has_the_same_indices():
    again = pickle.loads(pickle.dumps(cg.sweep(THREE, rounds=2)))
    assert again.indices["contagion_index"]["C"] == approx(140 / 600)


def channels_for(network, kind):
    rows = network.banks["liquid_securities"].rename("amount").reset_index().assign(asset="bonds")
    both = [
        cg.Funding(trigger="distress"),
        cg.FireSales(rows, depth=9000, limit=None, sale_price=kind or "round"),
    ]
    return both if kind else []


@pytest.mark.parametrize("external", [False, True])
@pytest.mark.parametrize("how", ["numpy", "numba", "round", "final"])
@pytest.mark.parametrize("model", MODELS)
def test_against_one_stress_for_each(model, how, external):
    network = random_network(7, banks=7, density=0.4, leverage=2.5)
    settings = {"model": model, "channels": channels_for(network, how[0] != "n" and how)}
    engine = how if how[0] == "n" else "auto"
    result = cg.sweep(network, external=external, engine=engine, **settings)
    banks, capital = network.banks.index, network.banks["capital"]
    runs = {name: cg.stress(network, cg.Failure(name), **settings) for name in result.banks.index}

    def matrix(column):
        table = pd.DataFrame({name: column(run) for name, run in runs.items()}).astype(float)
        return table.mask(banks.to_numpy()[:, None] == table.columns.to_numpy(), 0)

    loss, others = matrix(lambda run: run.banks["loss"]), len(runs) - 1
    rest = capital.sum() - capital.reindex(loss.columns, fill_value=0)
    expected = {
        "contagion_index": loss.sum() / rest,
        "vulnerability_index": loss.sum(axis=1) / others / capital,
        "default_frequency": matrix(lambda run: run.banks["defaulted"]).sum(axis=1) / others,
        "sacrifice_ratio": loss.sum()[banks] / capital,
    }
    early = matrix(
        lambda run: (
            run.bank_rounds[run.bank_rounds["round"] <= 2]
            .groupby("bank")["loss"]
            .sum()
            .reindex(banks, fill_value=0)
        )
    )
    expected["amplification"] = (loss.sum() / early.sum() - 1)[banks]
    for source in ("funding", "fire_sales")[: len(settings["channels"])]:
        part = matrix(lambda run, source=source: run.losses[source])
        expected[f"contagion_{source}"] = part.sum() / rest
        expected[f"vulnerability_{source}"] = part.sum(axis=1) / others / capital
    for name, values in expected.items():
        ours = result.indices[name][values.index].to_numpy()
        assert ours == approx(values.to_numpy(), rel=1e-8, abs=1e-10, nan_ok=True), name
    assert result.banks["impact"].tolist() == approx([run.system_loss for run in runs.values()])
    ours = result.matrix().pivot(index="bank", columns="trigger", values="loss").reindex_like(loss)
    assert ours.fillna(0).to_numpy() == approx(loss.to_numpy(), rel=1e-8, abs=1e-9)


def test_a_large_matrix_keeps_its_largest_losses_and_says_so():
    result = cg.sweep(random_network(1, banks=300, density=0.02))
    with pytest.warns(cg.DataWarning, match="only the largest 50 of"):
        kept = result.matrix(top=50)
    assert sorted(kept["loss"]) == sorted(result.matrix()["loss"].nlargest(50))


def test_periods_and_layers_from_the_command_line(cli, write):
    rows = "period,lender,borrower,amount,layer\n2020,A,B,30,loans\n2020,B,A,10,repo\n"
    rows += "2021,A,B,10,loans\n2021,B,A,20,repo\n2021,A,SG,50,loans"
    banks = write("b.csv", "bank,capital\nA,100\nB,100")
    run = ("sweep", write("e.csv", rows), "--banks", banks, "--model", "furfine", *CSV)
    table = cli(*run, "--show", "indices", "--every-period").table
    assert table[["period", "bank"]][table["rank"] == 1].to_numpy().tolist() == [
        [2020, "B"],
        [2021, "A"],
    ]
    table = cli(*run, "--show", "layers").table.query("rank == 1")
    assert dict(zip(table["layer"], table["bank"], strict=True)) == {
        "(all layers)": "A",
        "loans": "B",
        "repo": "A",
    }
    table = cli(*run, "--show", "matrix", "--external", "--top", 1).table
    assert table.to_numpy().tolist() == [["SG", "A", 50, 0.5]]


@needs_real_data
@may_warn("its own borrower", "empty cell", "negative amount", "changed about", "vanish")
def test_borrowing_countries_are_swept_on_the_bis_file():
    rows = pd.read_csv(REAL / "bis_consolidated_wide.csv", keep_default_na=False, na_values="")
    rows = rows[(rows["CBS_BASIS"] == "U") & (rows["2023-Q4"] > 0)]
    rows = rows[rows["L_REP_CTY"] != rows["L_CP_COUNTRY"]]
    banks = pd.DataFrame({"bank": rows["L_REP_CTY"].unique(), "capital": 1e6})
    options = {"where": {"CBS_BASIS": "U"}, "period": "2023Q4"}
    network = cg.read_returns(REAL / "bis_consolidated_wide.csv", banks, **options).latest
    impact = cg.sweep(network, external=True, model="furfine").banks["impact"]
    assert impact["SG"] == approx(
        rows["2023-Q4"][rows["L_CP_COUNTRY"] == "SG"].sum() / 1e6 / len(banks)
    )
