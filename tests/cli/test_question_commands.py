import numpy as np
import pandas as pd
import pytest
from pytest import approx

import contagion as cg
from tests.support import REFERENCE, reference

CSV = ("--format", "csv")
BANKS = REFERENCE / "banks.csv"


@pytest.fixture
def tables(write):
    exposures = write("e.csv", "lender,borrower,amount\nA,B,50\nA,C,20\n")
    banks = write("b.csv", "bank,capital,total_assets\nA,480,1000\nB,10,110\nC,10,110\n")
    return exposures, "--banks", banks, "--losses", write("l.csv", "bank,loss\nB,30\nC,40\n"), *CSV


def test_explain(cli, tables):
    assert cli("explain", *tables).out.startswith("round,lender,borrower,loss,source\n2,A,B,50.0,")
    assert cli("explain", *tables, "--shapley").table["shapley"].tolist() == approx([0.12, 0.06])
    assert cli("explain", *tables, "--bank", "A").table["chain"].tolist() == ["A > B", "A > C"]
    assert "different tables" in cli("explain", *tables, "--links", "--shapley").error


def test_reverse(cli, tables):
    # At a multiple k, B passes on 50 x 3k and C 20 x 4k, beside their own 70k.
    found = cli("reverse", *tables, "--target", 0.06)
    assert found.table.loc[0, ["scale", "system_loss"]].tolist() == approx([0.1, 0.06])
    never = cli("reverse", *tables, "--target", 0.5)
    assert (never.table["scale"][0], never.err[:11]) == ("", "No multiple")
    assert cli("reverse", *tables[:3], "--sets", "--target", 0.99, *CSV).table[
        "banks"
    ].tolist() == ["A + B + C"]


def test_rescue_and_what_if(cli, tables):
    ran = cli("rescue", *tables, "--model", "eisenberg-noe", "--budget", 25)
    assert ran.table["injection"].tolist() == approx([0, 20, 5])
    assert "exact optimum" in ran.err and "pro rata" in ran.err
    assert cli("what-if", *tables, "--ring-fence", "B").table["change"].tolist() == approx(
        [0, -0.1]
    )
    assert cli("what-if", *tables, "--merge", "A", "B").table["contagion"][1] == approx(0.04)


def test_reconstruct(cli):
    table = cli("reconstruct", BANKS, "--method", "max-entropy", *CSV).table
    expected = reference("expected_max_entropy").set_index("lender").stack()
    np.testing.assert_allclose(table["amount"], expected[expected > 0], rtol=1e-6)
    assert "needs a density" in cli("reconstruct", BANKS, "--method", "fitness").error


def test_an_ensemble_from_the_command_line_and_a_study_is_the_librarys(cli, write, no_png):
    source = cg.Reconstruction(reference("banks"), method="min-density")
    expected = cg.stress_ensemble(source, cg.Failure("B01"), draws=10, seed=4).draws["system_loss"]
    options = "--method", "min-density", "--fail", "B01", "--draws", 10, "--seed", 4
    drawn = cli("ensemble", "--banks", BANKS, *options, "--show", "draws", *CSV).table
    np.testing.assert_allclose(drawn["system_loss"], expected)
    write("banks.csv", BANKS.read_bytes())
    study = write(
        "study.toml",
        """
        seed = 4
        returns.banks = "banks.csv"
        reconstruct.method = "min-density"
        stress = [{ name = "B01 fails", fail = "B01" }]
        ensemble = [{ name = "range", stress = "B01 fails", draws = 10 }]
        """,
    )
    assert cli("run", study, "--checkpoint", study.parent / "draws").code == 0
    output = study.parent / "output"
    np.testing.assert_allclose(
        pd.read_csv(output / "tables" / "ensemble_range_draws.csv")["system_loss"], expected
    )
    assert (study.parent / "draws" / "range.npz").exists()
    assert "estimated (min-density)" in (output / "report.html").read_text(encoding="utf-8")
    for picture in (output / "figures").glob("*.svg"):
        assert "estimated" in picture.read_text(encoding="utf-8"), picture.name
