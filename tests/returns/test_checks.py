"""Reconciling tables with each other, and saying what looks wrong."""

import pytest

import contagion as cg
from tests.returns.saving import as_xlsx
from tests.support import claims, may_warn

HEAD = "lender,borrower,amount"
BANKS = "bank,name,capital,total_assets\nAlpha,Alpha Bank plc,100,1000\nBeta,Second,50,500\n"


@pytest.fixture
def read(write):
    def read_texts(exposures, banks=None, tables=None, **options):
        texts = {"exposures": exposures, "banks": banks, **(tables or {})}
        paths = {name: write(f"{name}.csv", text) for name, text in texts.items() if text}
        return cg.read_returns(**paths, **options)

    return read_texts


@pytest.mark.parametrize(
    ("exposures", "level", "message"),
    [
        (f"{HEAD}\nAlpha,Beta,5\nAlhpa,Beta,1\n", "warning", "'Alhpa' (like 'Alpha')"),
        (f"{HEAD}\nAlpha,Beta,5\nBeta,Alpha Bank Ltd.,1\n", "warning", "(like 'Alpha')"),
        (f"{HEAD}\nAlpha,Beta,5\nAlpha,Beta,5\n", "warning", "1 repeated row"),
        (
            f"{HEAD},basis,unit\nAlpha,Beta,5,solo,m\nAlpha,Beta,6,group,m\n",
            "warning",
            "differ in 'basis'.",
        ),
        (f"{HEAD}\nAlpha,Beta,5\nAlpha,SG,1000\n", "warning", "above total assets for 1 bank"),
        (f"{HEAD}\nAlpha,Beta,20000\n", "warning", "different units"),
        (f"{HEAD}\nAlpha,Beta,0.02\n", "warning", "different units"),
        (f"{HEAD}\nAlpha,Beta,5\nBeta,Alpha,2\nTotal,,9\n", "warning", "add up to 7"),
        (f"{HEAD}\nAlpha,Beta,5\nAlpha,Total,5\n", "note", "1 row of totals"),
        (f"{HEAD}\nAlpha,Beta,5\nAlpha,Total,8\n", "warning", "The rows cover 62%"),
        (f"{HEAD}\nAlpha,Beta,\nBeta,Alpha,2\n", "warning", "as no claim (row 2)"),
        (f'{HEAD}\nAlpha,Beta,"1,234"\n', "warning", "decimal="),
        (f"{HEAD},period\nAlpha,Beta,5,2016\nAlpha,Beta,5000,2017\n", "warning", "1,000-fold"),
        (
            f"{HEAD}\nAlpha,Beta,26\nBeta,Alpha,12\n",
            "query",
            "1 exposure to one counterparty or group above 25%",
        ),
        (
            f"{HEAD},period\nAlpha,Beta,5,2016\nAlpha,SG,5,2017\n",
            "query",
            "Vanished from the exposures in 2017: Beta",
        ),
        (f"{HEAD}\nAlpha,second,5\n", "note", "'second' as 'Beta'"),
    ],
)
def test_findings(read, recwarn, exposures, level, message):
    findings = read(exposures, BANKS).findings
    assert findings[findings["message"].str.contains(message, regex=False)]["level"].tolist() == [
        level
    ]
    assert any(message in str(warning.message) for warning in recwarn) == (level == "warning")


def test_clean_returns_draw_no_warning(sample):
    assert "warning" not in sample.findings["level"].tolist()


def test_with_a_counterparties_table_an_unknown_name_is_an_error(read):
    with pytest.raises(cg.InputError, match=r"row 3: 'Btea' is in neither .* Did you mean 'Beta'"):
        read(f"{HEAD}\nAlpha,SG,5\nAlpha,Btea,1\n", BANKS, {"counterparties": "counterparty\nSG\n"})


def test_currencies(read):
    text = f"{HEAD},currency,period\nA,B,10,eur,2016\nA,B,10,USD,2016\nA,B,10,USD,2017\n"
    with pytest.raises(cg.InputError, match=r'rates="FILE" .* one_unit=True'):
        read(text)
    assert claims(read(text, one_unit=True)["2016"]) == {"A>B": 20}
    rates = "currency,rate,period\nEUR,1,2016\nUSD,0.9,2016\nUSD,0.8,2017\n"
    converted = read(text, tables={"rates": rates})
    assert [network.matrix.sum() for network in converted.values()] == [19, 8]
    with pytest.raises(cg.InputError, match="no rate for 'EUR'"):
        read(text, tables={"rates": "currency,rate\nUSD,0.9\n"})


@may_warn("lending by the central bank")
def test_claims_on_the_central_bank_are_placements(read):
    network = read(
        f"{HEAD}\nAlpha,Beta,5\nAlpha,CB,30\nCB,Beta,9\n", BANKS, central_bank="cb"
    ).latest
    assert claims(network) == {"Alpha>Beta": 5}
    assert network.nodes["central_bank_placements"].to_dict() == {"Alpha": 30, "Beta": 0}


def test_aliases_join_renamed_and_merged_banks(read):
    aliases = {"aliases": "old name,bank\nOld,Gamma\nGamma,Beta\n"}
    banks = BANKS + "Gamma,Third,7,70\n"
    network = read(f"{HEAD}\nAlpha,Beta,5\nAlpha,old,2\nAlpha,Gamma,1\n", banks, aliases).latest
    assert claims(network) == {"Alpha>Beta": 8}
    assert network.banks["capital"].to_dict() == {"Alpha": 100, "Beta": 57}
    with pytest.raises(cg.InputError, match="circle"):
        read(f"{HEAD}\nA,B,5\n", tables={"aliases": "alias,bank\nA,B\nB,A\n"})


@may_warn("Left out Gone", "There is no balance sheet")
def test_annual_balance_sheets_serve_until_the_next_and_never_earlier(read):
    exposures = f"{HEAD},period\n" + "".join(f"A,B,5,{q}\n" for q in ("2016Q3", "2017Q3", "2017Q4"))
    banks = "bank,year,capital\nA,2016,10\nB,2016,20\nGone,2016,5\nA,2017,11\nB,2017,21\n"
    with pytest.warns(cg.DataWarning, match="For 2017Q3, used .* those of 2016"):
        series = read(exposures, banks)
    assert series["2017Q3"].banks["capital"].to_dict() == {"A": 10, "B": 20, "Gone": 5}
    assert series["2017Q4"].banks["capital"].to_dict() == {"A": 11, "B": 21}
    with pytest.raises(cg.InputError, match="capital"):
        cg.sweep(series["2016Q3"])


def test_warnings_reach_every_command_and_the_report(cli, write, tmp_path, no_png):
    exposures = write(
        "e.xlsx", as_xlsx(Sheet1=[HEAD.split(","), ["Alpha", "Beta", 5], ["Alhpa", "Beta", 1]])
    )
    tables = exposures, "--banks", write("b.csv", BANKS)
    assert "Alhpa" in cli("check", *tables).out
    for command in (
        ["measures"],
        ["sweep"],
        ["stress", "--fail=Beta"],
        ["map", "--out", tmp_path / "m.gexf"],
    ):
        assert "Alhpa" in cli(*command, *tables).err
    study = write("study.toml", '[returns]\nexposures = "e.xlsx"\nbanks = "b.csv"\n')
    assert "Alhpa" in cli("run", study).err
    assert "nearly a bank" in (tmp_path / "output" / "report.html").read_text(encoding="utf-8")
