"""One return from each bank, without a form: covers, the register and the ledger."""

from datetime import date

import pytest

import contagion as cg
from tests.returns.saving import as_csv, as_xlsx
from tests.support import claims

pytestmark = pytest.mark.filterwarnings("error")
BANKS = "bank,name,capital\nAlder,Alder Bank,1000\nBirch,Birch Bank,500\nCedar,Cedar Bank,300\n"
LENT = {
    "Alder": {"Birch": 400, "Cedar": 100, "Citibank": 60},
    "Birch": {"Cedar": 120, "Alder": 80, "Citibank": 20},
    "Cedar": {"Alder": 40, "Birch": 20, "Citibank": 8},
}
TRUE = {f"{bank}>{other}": amount for bank in LENT for other, amount in LENT[bank].items()}


def cover(bank, day=date(2026, 9, 30), unit="thousands"):
    return [["Reporting institution:", bank], ["Reporting date:", day], [f"In ISD {unit}"], []]


def table(bank, times=1):
    return [["Counterparty", "Amount"], *([name, x * times] for name, x in LENT[bank].items())]


@pytest.fixture
def folder(write, tmp_path):
    """Write these returns, and give the arguments that read them."""

    def write_returns(files, banks=BANKS):
        for name, rows in files.items():
            sheets = rows if isinstance(rows, dict) else {"IB": rows}
            write(f"returns/{name}", as_csv(rows) if name.endswith("csv") else as_xlsx(**sheets))
        return tmp_path / "returns", write("banks.csv", banks)

    return write_returns


def quarter(name="{}_2026Q3.xlsx", **more):
    return {name.format(bank): cover(bank, **more) + table(bank) for bank in LENT}


@pytest.mark.parametrize(
    "made",
    [
        lambda n, bank: (f"IB1_10{n}_20261021.xlsx", cover(bank) + table(bank)),
        lambda n, bank: (
            f"{n}.csv",
            [[f"Name of bank: {bank} Bank"], ["As at 30 Sep 2026"], *table(bank)],
        ),
        lambda n, bank: (f"{n}.xlsx", {"Cover": cover(bank.upper()), "IB": table(bank)}),
        lambda n, bank: (f"{n}.xlsx", [["Bank code", 70 + n], *cover(bank), *table(bank)]),
        lambda n, bank: (f"{bank}/2026Q3.xlsx", table(bank)),
        lambda n, bank: (f"2026Q3/IB1_{bank}.csv", table(bank)),
    ],
)
def test_who_filed_and_for_when(folder, made):
    series = cg.read_returns(*folder(dict(made(*one) for one in enumerate(LENT))))
    assert claims(series["2026Q3"]) == TRUE
    assert series.filings[["bank", "status"]].to_numpy().tolist() == [[b, "used"] for b in LENT]


def test_the_system_loss_of_such_returns(folder):
    network = cg.read_returns(*folder(quarter())).latest
    shock = cg.Failure("Birch") + cg.CrossBorderShock(credit=0.5)
    # Alder loses 30, 400 and 100 x 4/300; Cedar 4, 20 and 40 x 30/1000; Birch its capital.
    assert cg.stress(network, shock).system_loss == pytest.approx((430 + 4 / 3 + 25.2 + 500) / 1800)


def test_a_cover_for_another_quarter_than_the_name(folder):
    with pytest.warns(cg.DataWarning, match="for 2026-09-30, but its name says 2026Q2.*2 other"):
        assert claims(cg.read_returns(*folder(quarter("{}_2026Q2.xlsx")))["2026Q3"]) == TRUE


def test_units_on_covers(folder):
    files = quarter() | {
        "Alder_2026Q3.xlsx": cover("Alder", unit="millions") + table("Alder", 0.001)
    }
    with pytest.warns(cg.DataWarning, match="Alder_2026Q3.* from millions to thousands"):
        assert claims(cg.read_returns(*folder(files)).latest) == pytest.approx(TRUE)
    in_millions = BANKS.replace("capital", "capital (ISD m)").replace("00\n", "\n")
    network = cg.read_returns(*folder(files, in_millions)).latest
    assert claims(network)["Birch>Cedar"] == 0.12


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (cover("Alder") + table("Alder", 0.001), r"but not those of Alder \(0.00056\)"),
        (cover("Alder")[:2] + table("Alder"), "No unit is stated for amounts in .*Alder"),
    ],
)
def test_a_unit_that_is_wrong_or_unstated(folder, rows, message):
    with pytest.warns(cg.DataWarning, match=message):
        cg.read_returns(*folder(quarter() | {"Alder_2026Q3.xlsx": rows}))


def test_covers_in_two_currencies(folder, write):
    files = quarter()
    files["Cedar_2026Q3.xlsx"][2] = ["Amounts in USD thousands"]
    with pytest.raises(cg.InputError, match="several currencies"):
        cg.read_returns(*folder(files))
    rates = write("rates.csv", "currency,rate\nISD,1\nUSD,2\n")
    assert claims(cg.read_returns(*folder(files), rates=rates).latest)["Cedar>Alder"] == 80


@pytest.fixture
def late(folder):
    files = quarter() | quarter("{}_2026Q2.xlsx", day=date(2026, 6, 30))
    del files["Alder_2026Q3.xlsx"]
    return folder(files)


def test_a_missing_return_is_named_by_every_command(cli, late):
    tables = late[0], "--banks", late[1]
    for command in (
        ["measures"],
        ["sweep"],
        ["stress", "--fail=Birch"],
        ["check", "--show=ledger"],
    ):
        assert "no return for 2026Q3 from Alder" in cli(*command, *tables).err
    assert cli("sweep", *tables, "--period", "2026Q2").err == ""
    filings = cli("check", *tables, "--show", "filings", "--format", "csv").table
    assert filings.query("status == 'missing'")[["period", "bank"]].values.tolist() == [
        ["2026Q3", "Alder"]
    ]
    assert "Alder" in cli("sweep", *tables, "--strict").error
    assert cli("sweep", *tables, "--strict", "--carry-forward").code == 0


def test_the_last_return_carried_forward(late):
    series = cg.read_returns(*late, carry_forward=True, strict=True)
    assert claims(series["2026Q3"]) == TRUE
    assert series.ledger.query("reason == 'carried forward from 2026Q2'")["amount"].item() == 560
    with pytest.raises(cg.InputError, match="Alder"):
        cg.read_returns(*late, strict=True)


def test_strict_in_a_study_writes_nothing(cli, late, write, tmp_path):
    study = write("study.toml", '[returns]\nexposures = "returns"\nbanks = "banks.csv"\n')
    assert "carry_forward = true" in cli("run", study, "--strict").error
    assert "Alder" in cli("check", study, "--strict").error
    study.write_text(study.read_text() + "strict = true\n")
    assert "Alder" in cli("run", study).error
    assert not (tmp_path / "output").exists()


def test_an_anonymised_register_names_no_bank(cli, late, folder, write, tmp_path, no_png):
    folder(quarter("{}_2026Q2_v2.xlsx", day=date(2026, 6, 30)))
    study = write("study.toml", '[returns]\nexposures = "returns"\nbanks = "banks.csv"\n')
    assert "no return for 2026Q3 from Bank" in cli("run", study, "--anonymise").err
    for name in ("report.html", "tables/filings.csv", "tables/ledger.csv"):
        text = (tmp_path / "output" / name).read_text(encoding="utf-8")
        assert [bank for bank in LENT if bank in text] == []


@pytest.mark.parametrize("rows", [[], [["Nil", ""]], [["NIL RETURN", "-"]], [["Birch", 0]]])
def test_a_nil_return_is_not_missing(folder, rows):
    files = quarter() | {"Alder_2026Q3.xlsx": [*cover("Alder"), ["Counterparty", "Amount"], *rows]}
    series = cg.read_returns(*folder(files))
    assert series.filings.iloc[0][["status", "note"]].tolist() == ["used", "nil return"]
    assert list(series.latest.nodes.index) == [*LENT, "Citibank"]


@pytest.mark.parametrize("name", ["Alder_2026Q3_v2", "Alder_2026Q3 rev 3", "Alder_2026Q3_revised"])
@pytest.mark.parametrize("covered", [True, False])
def test_a_resubmission_by_its_name(folder, name, covered):
    files = {f"{bank}_2026Q3.xlsx": cover(bank) * covered + table(bank) for bank in LENT}
    series = cg.read_returns(
        *folder(files | {f"{name}.xlsx": cover("Alder") * covered + table("Alder", 2)})
    )
    assert claims(series.latest)["Alder>Birch"] == 800
    assert series.ledger.groupby("status")["amount"].sum().to_dict() == {
        "used": 1408,
        "set aside": 560,
    }


def test_a_reporter_that_is_no_bank(folder):
    with pytest.warns(cg.DataWarning, match="the reporter 'Dogwood' is not in the banks table"):
        cg.read_returns(*folder(quarter() | {"d.xlsx": cover("Dogwood") + table("Cedar")}))


def test_files_named_by_codes_with_no_cover(folder):
    with pytest.raises(cg.InputError, match=r"reporter '101', '102', '103' is not in the banks"):
        cg.read_returns(*folder({f"IB_{n}.csv": table(b) for n, b in enumerate(LENT, 101)}))


def test_a_merged_bank_is_not_missing_and_earlier_quarters_stand(folder, write):
    files = quarter("{}_2026Q2.xlsx", day=date(2026, 6, 30))
    files["Alder_2026Q3.xlsx"] = cover("Alder") + table("Alder")
    files["Birch_2026Q3.xlsx"] = [*cover("Birch"), ["Counterparty", "Amount"], ["Alder", 125]]
    aliases = write("aliases.csv", "alias,bank,period\nCedar,Birch,2026Q3\n")
    series = cg.read_returns(*folder(files), aliases=aliases)
    assert claims(series["2026Q2"]) == TRUE
    assert claims(series.latest) == {"Alder>Birch": 500, "Alder>Citibank": 60, "Birch>Alder": 125}
    assert series.latest.banks["capital"].to_dict() == {"Alder": 1000, "Birch": 800}


def test_the_ledger_of_one_table(write):
    rows = (
        "A,B,10,x\nA,A,3,x\nB,A,-4,x\nA,CB,20,x\nCB,B,6,x\nB,C,7,y\nC,B,2,x\nB,C,5,x\nTotal,,49,\n"
    )
    path = write("e.csv", "lender,borrower,amount,basis\n" + rows)
    with pytest.warns(cg.DataWarning):
        series = cg.read_returns(path, central_bank="CB", where={"basis!=": "y"})
    assert series.ledger.set_index("reason")["amount"].to_dict() == {
        "a claim in the network": 17,
        "a claim on oneself": 3,
        "the pair's claims add up to less than zero": -4,
        "placed with the central bank": 20,
        "lent by the central bank": 6,
        "left out by the filter basis!=y": 7,
        "a total of other rows": 49,
    }
    netted = series.map(cg.Network.netted).ledger.groupby("status")["amount"].sum()
    assert netted.to_dict() == {"used": 13, "set aside": 85}


def test_a_trace_through_a_matrix_and_a_group(cli, write):
    matrix = write("m.csv", "Claims\n,A,B,C\nA,0,4,1\nB,2,0,8\nC,3,0,0\n")
    banks = write("b.csv", "bank,group\nA,G\nB,G\nC,\n")
    ran = cli(
        "check", matrix, "--banks", banks, "--consolidate", "--trace", "G", "C", "--format=csv"
    )
    assert ran.table[["cell", "amount"]].to_numpy().tolist() == [["D3", 1], ["D4", 8]]


def alder(*rows, head=("Counterparty", "Amount")):
    return quarter() | {"Alder_2026Q3.xlsx": [*cover("Alder"), list(head), *map(list, rows)]}


@pytest.mark.parametrize(
    "rows", [[("0010", "0020"), ("Birch", 400)], [("Birch", 400), ("of which: secured", 150)]]
)
def test_rows_that_are_no_counterparty(folder, rows):
    assert cg.read_returns(*folder(alder(*rows))).latest.matrix.sum() == 400 + 220 + 68


def test_debts_do_not_pass_for_claims(folder):
    with pytest.raises(cg.InputError, match=r"row 7: 'B\. Liabilities to banks' seems to start"):
        cg.read_returns(*folder(alder(("Birch", 400), ["B. Liabilities to banks"], ("Cedar", 9))))
    sided = alder(
        ("Birch", 4, "Asset"), ("Cedar", 9, "Liability"), head=("Counterparty", "Amount", "Side")
    )
    with pytest.warns(cg.DataWarning, match='where={"Side!=": "Liability"}'):
        cg.read_returns(*folder(sided))
    titled = quarter() | {"Alder_2026Q3.xlsx": {"Liabilities": cover("Alder") + table("Alder")}}
    with pytest.warns(cg.DataWarning, match="is titled 'Liabilities'"):
        cg.read_returns(*folder(titled))


def test_a_unit_below_the_table_and_a_currency_beside_it(folder):
    files = quarter()
    files["Alder_2026Q3.xlsx"] = [
        *cover("Alder")[:2],
        *table("Alder", 1000),
        ["Note: amounts in ISD units."],
    ]
    banks = BANKS.replace("capital", "capital (ISD 000)")
    assert claims(cg.read_returns(*folder(files, banks)).latest) == TRUE
    files["Alder_2026Q3.xlsx"] = [
        ["Currency", "USD"],
        *cover("Alder")[:2],
        ["In thousands"],
        *table("Alder"),
    ]
    with pytest.raises(cg.InputError, match="several currencies"):
        cg.read_returns(*folder(files, banks))


def test_sheets_for_two_quarters_under_one_cover(folder):
    files = {
        f"{b}.xlsx": {"Cover": cover(b), "2026Q2": table(b, 2), "2026Q3": table(b)} for b in LENT
    }
    assert [one.matrix.sum() for one in cg.read_returns(*folder(files)).values()] == [1696, 848]


@pytest.mark.parametrize("rows", [[("Birch", "#REF!")], [("Birch", 4), ("Total", 900)]])
def test_a_superseded_returns_faults_no_longer_matter(folder, rows):
    files = alder(*rows) | {"Alder_2026Q3_v2.xlsx": cover("Alder") + table("Alder")}
    assert claims(cg.read_returns(*folder(files)).latest) == TRUE
    files["Alder_2026Q3_v3.xlsx"] = files["Alder_2026Q3.xlsx"]
    with pytest.raises(cg.InputError, match="v3"):
        cg.read_returns(*folder(files), strict=True)


def test_a_resubmission_under_an_alias_or_in_another_layer(folder, write):
    head = ["Counterparty", "Amount", "Layer"]
    files = {"a.xlsx": [*cover("Alder"), head, ["Birch", 50, "loans"]]}
    files["a_v2.xlsx"] = [*cover("Alder Savings"), head, ["Birch", 55, "repos"]]
    aliases = write("aliases.csv", "alias,bank\nAlder Savings,Alder\n")
    series = cg.read_returns(folder(files)[0], aliases=aliases)
    assert claims(series.latest) == {"Alder>Birch": 55}


@pytest.mark.parametrize(
    ("name", "row", "message"),
    [
        ("Alder_solo", ("Birch", 3), "different parts or bases"),
        ("Alder_more", ("Fund", 3), "share no counterparty"),
        ("Alder_2026Q3_v0", ("Birch", 3), "has the lower version"),
    ],
)
def test_a_doubtful_replacement(folder, name, row, message):
    files = quarter()
    files["Alder_2026Q3.xlsx"].insert(0, ["Submitted on", "2026-10-20"])
    files[f"{name}.xlsx"] = [["Submitted on", "2026-10-21"], *alder(row)["Alder_2026Q3.xlsx"]]
    with pytest.warns(cg.DataWarning, match=message):
        cg.read_returns(*folder(files))


def test_a_survivor_that_does_not_file(folder, write):
    files = quarter("{}_2026Q2.xlsx", day=date(2026, 6, 30)) | quarter()
    del files["Birch_2026Q3.xlsx"]
    aliases = write("aliases.csv", "alias,bank,period\nCedar,Birch,2026Q3\n")
    with pytest.warns(cg.DataWarning) as caught:
        cg.read_returns(*folder(files), aliases=aliases)
    assert any("no return for 2026Q3 from Birch" in str(one.message) for one in caught)


def test_a_table_with_a_reporter_column(write):
    rows = "2026Q1,Alder,Birch,5\n2026Q1,Birch,Alder,6\n2026Q2,Alder,Birch,7\n"
    tables = (
        write("e.csv", "period,reporter,counterparty,amount\n" + rows),
        write("b.csv", BANKS.replace("00", "")),
    )
    with pytest.warns(cg.DataWarning, match="no return for 2026Q2 from Birch, so"):
        cg.read_returns(*tables)
    assert claims(cg.read_returns(*tables, where={"period": "2026Q1"}).latest) == {
        "Alder>Birch": 5,
        "Birch>Alder": 6,
    }


def test_titles_above_a_table_of_all_banks(write):
    titles = "Report date: 2018-02-15\nUnit: see note\n"
    path = write("e_2017Q4.csv", titles + "lender,borrower,amount,unit\nA,B,1,M\nB,A,2,Treasury\n")
    assert claims(cg.read_returns(path)["2017Q4"]) == {"A>B": 1, "B>A": 2}
    with pytest.raises(cg.InputError, match="'thousnds' is no unit"):
        cg.read_returns(
            write("u.csv", "lender,borrower,amount,unit\nA,B,1,millions\nB,A,2,thousnds\n")
        )


def test_a_ratio_is_not_capital(write):
    exposures = write("e.csv", "lender,borrower,amount\nA,B,10\n")
    for text in ("bank,CET1 (%)\nA,15\nB,12\n", "bank,item,unit,value\nA,CET1,%,15\nB,CET1,%,12\n"):
        with pytest.raises(cg.InputError, match="percentage"):
            cg.read_returns(exposures, write("b.csv", text))
    both = write("b.csv", "bank,CET1 (%),CET1 (EUR m)\nA,15,90\nB,12,80\n")
    assert cg.read_returns(exposures, both).latest.banks["capital"].tolist() == [90, 80]


def test_a_dated_renaming_holds_in_every_period(write):
    aliases = write("a.csv", "alias,bank,date\nOld,Alder,2027-01-01\n")
    exposures = write("e.csv", "period,lender,borrower,amount\n2026Q3,Old,Birch,50\n")
    series = cg.read_returns(exposures, write("b.csv", BANKS), aliases=aliases)
    assert claims(series.latest) == {"Alder>Birch": 50}
