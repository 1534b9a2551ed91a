import json
import subprocess
import sys

import numpy as np
import pytest

import contagion as cg
from tests.support import AI4RISK_COLUMNS, REAL, REFERENCE, SAMPLE, needs_real_data, reference

TABLES = (REFERENCE / "exposures.csv", "--banks", REFERENCE / "banks.csv")
QUARTERS = (SAMPLE / "exposures.csv", "--banks", SAMPLE / "banks.csv")
CSV = ("--format", "csv")


def test_measures(cli):
    table, expected = (
        cli("measures", *TABLES, "--net", *CSV).table,
        reference("expected_node_measures"),
    )
    assert list(table.columns[:3]) == ["node", "out_degree", "in_degree"]
    ours = table.set_index("node").loc[expected["node"], expected.columns[1:]]
    np.testing.assert_allclose(ours, expected.iloc[:, 1:], rtol=1e-9, atol=1e-11)


def test_system_measures_cover_every_period_unless_one_is_named(cli):
    assert len(cli("measures", *QUARTERS, "--system", *CSV).table) == 20
    table = cli("measures", *QUARTERS, "--system", "--period", "Dec-15", *CSV).table
    assert table[["period", "nodes"]].to_numpy().tolist() == [["2015Q4", 78]]


def test_other_measures(cli):
    assert len(cli("measures", *QUARTERS, "--top", 3, *CSV).table) == 3
    changes = cli("measures", *QUARTERS, "--since", "2013Q1", *CSV).table
    assert list(changes.columns) == ["node", "measure", "before", "after", "change"]


def test_stress(cli):
    losses = ("--losses", REFERENCE / "losses.csv")
    ran = cli("stress", *TABLES, *losses, "--model", "linear-debtrank", *CSV)
    assert ran.out.startswith("bank,capital,first_round,contagion,distress,loss,defaulted")
    expected = reference("expected_stress")["linear-debtrank_distress"]
    np.testing.assert_allclose(ran.table["distress"], expected, atol=1e-10)
    assert "System loss" in ran.err


def test_the_cross_border_shock_as_json(cli):
    shock = ("--credit", 0.5, "--funding", 0.5, "--haircut", 0.05, "--rounds", 2)
    records = json.loads(cli("stress", *TABLES, *shock, "--format", "json").out)
    expected = reference("expected_stress")["cross_border_two_rounds"]
    np.testing.assert_allclose([record["distress"] for record in records], expected, atol=1e-10)


def test_several_failures_and_settings(cli, reference_network):
    model = cg.DebtRank(recovery={"B01": 0.9, "*": 0.4})
    expected = cg.stress(reference_network, cg.Failure("B01", "B02"), model=model).banks["loss"]
    settings = ("--set", "recovery=0.4", "--set", "recovery.B01=0.9", *CSV)
    for arguments in ((*TABLES, "--fail", "B01", "B02"), ("--fail", "B01", "b02", *TABLES)):
        assert cli("stress", *arguments, *settings).table["loss"].tolist() == pytest.approx(
            expected.tolist(), rel=1e-14
        )


def test_sweep(cli):
    ran = cli("sweep", *TABLES, *CSV)
    assert ran.out.startswith("bank,first_round,impact,induced,vulnerability,defaults")
    expected = reference("expected_sweep").query("model == 'debtrank' and shock == 'failure'")
    np.testing.assert_allclose(ran.table["induced"], expected["induced"], atol=1e-10)


def test_a_table_for_people_keeps_every_column(cli):
    lines = cli("sweep", *TABLES).out.splitlines()
    assert lines[1].split() == ["B01", "1", "0.1124", "0.0971", "0.1238", "1"]


@pytest.mark.parametrize(("name", "start"), [("map.png", b"\x89PNG"), ("map.gexf", b"<?xml")])
def test_map(cli, tmp_path, name, start):
    assert cli("map", *TABLES, "--out", tmp_path / name).code == 0
    assert (tmp_path / name).read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("stress", *TABLES), "Give a shock"),
        (("stress", TABLES[0], "--fail", "B01"), "--banks"),
        (("stress", *TABLES, "--fail", "B1"), "Did you mean"),
        (("stress", *TABLES, "--credit", "50%"), "5% as 0.05"),
        (("stress", *TABLES, "--credit", "0.2", "--credit", "0.5"), "given twice"),
        (("sweep", *TABLES, "--set", "recovry=0.4"), "Did you mean 'recovery'"),
        (("sweep", *TABLES, "--exclude-related"), "'related' column"),
        (("sweep", *QUARTERS, "--period", "2019Q1"), "no returns for 2019Q1"),
        (("measures", *TABLES, "--where", "bassis=F"), "no table has a header 'bassis'"),
        (("measures", *TABLES, "--column", "lender=Source"), "no table has a header 'Source'"),
        (("measures", REFERENCE / "exposure.csv"), "Did you mean 'exposures.csv'"),
        (("map", *TABLES, "--out", "map.jpg"), "must end in"),
    ],
)
def test_bad_input_exits_2_with_one_line(cli, arguments, message):
    assert message in cli(*arguments).error


def test_help_imports_nothing_slow():
    code = (
        "import sys\nfrom contagion.cli import main\n"
        "try: main(['--help'])\n"
        "except SystemExit: pass\n"
        "print({'pandas', 'numba', 'statsmodels', 'matplotlib'} & {*sys.modules})"
    )
    out = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "sweep" in out
    assert out.endswith("set()\n")


@needs_real_data
def test_bis_consolidated_statistics(cli):
    columns = ("--column", "lender=L_REP_CTY", "--column", "borrower=L_CP_COUNTRY")
    choice = ("--where", "CBS_BASIS=F", "--period", "2023Q4", "--system")
    ran = cli("measures", REAL / "bis_consolidated_wide.csv", *columns, *choice, *CSV)
    figures = ran.table.loc[0, ["nodes", "links", "connectivity", "clustering"]].tolist()
    assert figures == pytest.approx([216, 2643, 0.102283, 0.891312], abs=5e-7)
    assert "its own borrower" in ran.err
    assert "7 negative amounts" in ran.err


@needs_real_data
def test_a_sweep_of_4548_banks(cli):
    columns = [word for pair in AI4RISK_COLUMNS.items() for word in ("--column", "=".join(pair))]
    files = (REAL / "ai4risk_exposures.csv", "--banks", REAL / "ai4risk_banks.csv")
    ran = cli("sweep", *files, *columns, *CSV)
    assert len(ran.table) == 4548
    assert ran.table["impact"].between(0, 1).all()
    assert "13 banks" in ran.err
    assert "183 negative" in ran.err
