"""What changed and why: by hand on small systems, and as properties on random ones."""

import json
import shutil
from itertools import permutations

import numpy as np
import pandas as pd
import pytest

import contagion as cg
from tests.support import SAMPLE, random_frames

CAUSES = ["exposures", "balance sheets", "entry and exit", "shock", "settings"]
TEMPLATES = SAMPLE / "templates"
RETURNS = '[returns]\nexposures = "e.csv"\nbanks = "b.csv"\n'
B_FAILS = '[[stress]]\nname = "S"\nfail = "B"\n'
QUIET = pytest.mark.filterwarnings("ignore::contagion.DataWarning")


@pytest.fixture
def side(write):
    def make(name, claims, banks, text=B_FAILS, header="bank,capital", **more):
        dated = "period," * claims[0].isdigit()
        write(f"{name}/e.csv", f"{dated}lender,borrower,amount\n" + claims.replace(" ", "\n"))
        write(f"{name}/b.csv", f"{header}\n" + banks.replace(" ", "\n"))
        for key, table in more.items():
            write(f"{name}/{key}.csv", table.replace(" ", "\n"))
        aliases = 'aliases = "aliases.csv"\n' * ("aliases" in more)
        return write(f"{name}/study.toml", RETURNS + aliases + text)

    return make


def parts(result, name="S"):
    rows = result.table[result.table["result"] == name]
    assert list(rows["cause"]) == CAUSES
    return {k: pytest.approx(v) for k, v in zip(rows["cause"], rows["change"], strict=True) if v}


def adds_up(table):
    sums = table.groupby("result").agg({"before": "first", "after": "first", "change": "sum"})
    np.testing.assert_allclose(sums["change"], sums["after"] - sums["before"], 1e-10, 1e-12)


def test_the_manuals_example(side, cli):
    old = side("old", "A,B,20", "A,100 B,100")
    new = side("new", "A,B,40", "A,100 B,100", B_FAILS + "[model]\nset = { recovery = 0.5 }")
    assert parts(cg.compare(old, new)) == {"exposures": 15 / 200, "settings": -15 / 200}
    table = cli("compare", old, new, "--format", "csv").table
    assert list(table)[:5] == ["result", "before", "after", "cause", "change"]
    assert table.iloc[0, :3].tolist() == ["S", 0.6, 0.6]
    assert "exposures +7.50, settings -7.50" in " ".join(cli("compare", old, new).out.split())


def test_a_merger_is_a_step_of_its_own_and_a_new_name_is_no_change(side):
    old = side("old", "A,B,20 C,B,10 A,C,5", "A,100 B,100 C,5")
    new = side("new", "Z,B,50", "Z,105 B,100", aliases="alias,bank A,Z C,Z")
    # Apart, C loses only its 5, and A 20 + 5. Joined they lose 30 too; then the claim grows by 20.
    assert parts(cg.compare(old, new)) == {"exposures": 20 / 205}
    old = side("old", "A,B,20 C,B,10", "A,100 B,100 C,5")
    result = cg.compare(old, new)
    assert parts(result) == {"exposures": 20 / 205, "entry and exit": 5 / 205}
    assert result.entry_and_exit.values.tolist() == [["A", "merged", "Z"], ["C", "merged", "Z"]]
    renamed = cg.compare(
        old, side("new", "Z,B,20 C,B,10", "Z,100 B,100 C,5", aliases="alias,bank A,Z")
    )
    assert not renamed.table["change"].any()
    assert "Z: rank" in set(renamed.table["result"])


def test_a_shock_may_name_a_bank_that_came_later(side, cli):
    claims, banks = (
        "2024Q3,A,C,10 2024Q4,A,C,10 2024Q4,A,B,30",
        "2024Q3,A,100 2024Q3,C,50 2024Q4,A,100 2024Q4,C,50 2024Q4,B,50",
    )
    study = side("one", claims, banks, header="period,bank,capital")
    result = cg.compare(study, since="2024Q3")
    assert parts(result) == {"entry and exit": 80 / 200}
    assert parts(result, "C: impact") == {"entry and exit": 60 / 200 - 60 / 150}
    assert result.entry_and_exit.values.tolist()[0][:2] == ["B", "entered"]
    assert "before the study's own" in cli("compare", study, "--since", "2024Q4").error
    assert "two study files" in cli("compare", study).error


def test_drivers_and_revisions(side, cli):
    old = side("old", "2024Q4,A,B,20 2024Q4,C,B,10 2024Q4,B,C,9", "A,100 B,100 C,200")
    new = side("new", "2024Q4,A,B,22 2024Q4,C,B,50 2024Q4,B,C,70", "A,100 B,100 C,200")
    drivers = cli("compare", old, new, "--show", "drivers", "--format", "csv").table
    assert drivers[["lender", "effect"]].values.tolist() == [
        ["C", pytest.approx(0.1)],
        ["A", pytest.approx(0.005)],
    ]
    result = cg.compare(
        old, side("new", "2024Q4,A,B,20 2024Q4,C,B,10 2024Q4,B,C,9", "A,100 B,100 C,300")
    )
    assert result.drivers[["bank", "effect"]].values.tolist() == [
        ["C", pytest.approx(130 / 500 - 130 / 400)]
    ]
    assert result.revisions[["bank", "figure", "change"]].values.tolist() == [["C", "capital", 100]]


def test_what_cannot_be_compared_is_said(side):
    old = side("old", "A,B,20", "A,100 B,100")
    with pytest.warns(cg.DataWarning, match="is not compared. Only one"):
        cg.compare(old, set={"stress.S.name": "T"})
    with pytest.raises(cg.InputError, match="different units"):
        cg.compare(old, side("new", "A,B,20000", "A,100000 B,100000"))


def random_study(write, name, seed, changed):
    """A study with every kind of result, and these causes as they are on the new side."""
    rng = np.random.default_rng(seed)
    exposures, banks = random_frames(seed, banks=6, density=0.4)
    banks = banks.reset_index(drop="bank" in banks)[["bank", "capital", "total_assets"]]
    banks = banks.assign(rwa=banks["capital"] * 9, loans=banks["capital"] * 3, npl=0.05)
    grown, raised = rng.uniform(0.5, 1.5, len(exposures)), rng.uniform(0.9, 1.2, len(banks))
    if "exposures" in changed:
        exposures = exposures.assign(amount=exposures["amount"] * grown)[1:]
    if "balance sheets" in changed:
        banks = banks.assign(capital=banks["capital"] * raised, loans=banks["loans"] / raised)
    gone = "B4" if "entry and exit" in changed else "B5"
    exposures = exposures[(exposures[["lender", "borrower"]] != gone).all(axis=1)]
    # A bank that only one side has brings its own figures.
    first, sheets = random_frames(seed, banks=6, density=0.4)
    movers = first[first[["lender", "borrower"]].isin(["B4", "B5"]).any(axis=1)]
    exposures = exposures[~exposures[["lender", "borrower"]].isin(["B4", "B5"]).any(axis=1)]
    exposures = pd.concat([exposures, movers[(movers[["lender", "borrower"]] != gone).all(axis=1)]])
    banks.loc[4:, ["capital", "loans"]] = np.outer(sheets["capital"][4:], [1, 3])
    banks = banks[banks["bank"] != gone]
    write(f"{name}/e.csv", exposures.to_csv(index=False))
    write(f"{name}/b.csv", banks.to_csv(index=False))
    write(
        f"{name}/h.csv",
        banks.assign(asset="bonds", amount=banks["capital"])[["bank", "asset", "amount"]].to_csv(
            index=False
        ),
    )
    size, recovery = 0.3 if "shock" in changed else 0.2, 0.4 * ("settings" in changed)
    return write(
        f"{name}/study.toml",
        f"""{RETURNS}
        [model]
        set = {{ recovery = {recovery} }}
        [channels.fire_sales]
        holdings = "h.csv"
        depth = 5000
        [[stress]]
        name = "S"
        fail = "B0"
        prices = {{ bonds = {size} }}
        [solvency]
        hurdles = {{ cet1 = 0.07 }}
        [[risk]]
        kind = "npl"
        migration = {size}
        lgd = 0.5
        """,
    )


@QUIET
@pytest.mark.parametrize("cause", CAUSES)
def test_a_cause_that_alone_differs_gets_all_of_the_change(write, cause):
    table = cg.compare(
        *(random_study(write, *one) for one in (("old", 1, []), ("new", 1, [cause])))
    ).table
    assert set(table["cause"][table["change"] != 0]) == {cause}
    adds_up(table)


@QUIET
def test_all_causes_against_the_mean_over_every_order_and_against_the_swap(write):
    def path(changed):
        return random_study(write, "-".join(["mix", *sorted(changed)]), 2, changed)

    def loss(changed):
        folder = path(changed).parent
        network = cg.read_returns(folder / "e.csv", banks=folder / "b.csv").latest
        held = pd.read_csv(folder / "h.csv")
        shock = cg.Failure("B0") + cg.PriceShock(
            held, {"bonds": 0.3 if "shock" in changed else 0.2}
        )
        model = cg.DebtRank(recovery=0.4 * ("settings" in changed))
        return cg.stress(
            network, shock, model=model, channels=[cg.FireSales(held, depth=5000)]
        ).system_loss

    orders, expected = list(permutations(CAUSES)), dict.fromkeys(CAUSES, 0.0)
    losses = {
        one: loss(one) for one in {frozenset(order[:n]) for order in orders for n in range(6)}
    }
    for order in orders:
        for n, cause in enumerate(order):
            step = losses[frozenset(order[: n + 1])] - losses[frozenset(order[:n])]
            expected[cause] += step / len(orders)
    there, back = cg.compare(path([]), path(CAUSES)), cg.compare(path(CAUSES), path([]))
    assert parts(there) == expected
    adds_up(there.table)
    there, back = (one.table.set_index(["result", "cause"]).sort_index() for one in (there, back))
    pd.testing.assert_series_equal(there["change"], -back["change"], rtol=1e-9, atol=1e-12)
    assert there["before"].equals(back["after"])


@QUIET
def test_since_is_the_study_as_it_would_have_run_then(tmp_path, cli):
    folder = shutil.copytree(TEMPLATES, tmp_path / "t", ignore=shutil.ignore_patterns("output"))
    paths = pd.read_csv(folder / "recession.csv")
    earlier = paths.assign(period=pd.PeriodIndex(paths["period"], freq="Q") - 2)
    earlier.to_csv(folder / "then.csv", index=False)
    keys = ["period=2017Q2", "macro.end=2017Q2", "scenario.Recession.file=then.csv"]
    flags = [part for key in keys for part in ("--set", key)]
    then = cli(
        "solvency", folder / "study.toml", *flags, "--show", "summary", "--format", "csv"
    ).table
    table = cg.compare(folder / "study.toml", since="2017Q2").table
    adds_up(table)
    before = table.groupby("result")["before"].first()
    for row in then.itertuples():
        assert before[f"{row.scenario}: total capital ratio"] == pytest.approx(row.car, rel=1e-12)
        assert before[f"{row.scenario}: injection"] == pytest.approx(row.injection_needed)


def test_the_tutorials_next_quarter_and_its_swap():
    old, new = TEMPLATES / "study.toml", TEMPLATES / "next" / "study.toml"
    there, back = cg.compare(old, new), cg.compare(new, old)
    adds_up(there.table)
    breaches = there.table[there.table["result"] == "Recession: breaches"]
    assert breaches[["before", "after"]].values.tolist()[0] == [2, 0]
    assert there.entry_and_exit.fillna("").values.tolist() == [
        ["Elm", "merged", "Dogwood"],
        ["Hazel", "entered", ""],
    ]
    revised = there.revisions[["bank", "counterparty", "change"]].values.tolist()
    assert revised == [["Alder", "Harbour International", 25_000]]
    there, back = (one.table.set_index(["result", "cause"]).sort_index() for one in (there, back))
    pd.testing.assert_series_equal(there["change"], -back["change"], rtol=1e-9, atol=1e-9)


def test_set_changes_one_run_and_is_recorded(side, cli, tmp_path, no_png):
    study = side("one", "A,B,40", "A,100 B,100", B_FAILS + "[sweep]\n[model]\ncompare = false")
    text = study.read_text()
    flags = ["--set", "model.set.recovery=0.25", "--set", "sweep=", "--set", "stress[1].name=T"]
    assert cli("run", study, "--out", tmp_path / "out", *flags).code == 0
    summary = pd.read_csv(tmp_path / "out/tables/stress_summary.csv")
    assert summary[["scenario", "system_loss"]].values.tolist() == [["T", 130 / 200]]
    manifest = json.loads((tmp_path / "out/manifest.json").read_text())
    assert manifest["set"] == {"model.set.recovery": 0.25, "sweep": None, "stress[1].name": "T"}
    assert study.read_text() == text


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ("modle.name=x", "there is no key 'modle'"),
        ("stress.T.fail=A", "no stress is named 'T'"),
        ("stress.2.fail=A", "a number from 1 to 1"),
        ("returns.banks.sheet=Q4", "has no keys"),
        ("rescue=", "the study has none"),
        ("a..b=1", "is no key"),
        ("model", "KEY=VALUE"),
    ],
)
@pytest.mark.parametrize(
    "command", ["run", "check", "solvency", "reverse", "scenarios", "satellite", "compare"]
)
def test_every_command_refuses_a_wrong_key(side, cli, command, given, said):
    assert said in cli(command, side("one", "A,B,40", "A,100 B,100"), "--set", given).error


def test_ids_that_change(side):
    header = "bank,name,capital"
    old = side("old", "Al,B,20", "Al,Alder,100 B,Birch,100", header=header)
    for new in ("AL", "Z"):
        same = side("new", f"{new},B,20", f"{new},Alder,100 B,Birch,100", header=header)
        for result in (cg.compare(old, same), cg.compare(same, old)):
            assert not result.table["change"].any()
            assert result.table["bank"].nunique() == 2
    with pytest.raises(cg.InputError, match="Alder has the id Al in one study and B"):
        cg.compare(old, side("new", "B,Al,20", "B,Alder,100 Al,Birch,100", header=header))


@QUIET
def test_a_group_gains_a_member(side):
    text = """[network]
    consolidate = true
    [solvency]
    [[risk]]
    kind = "losses"
    table = "l.csv"
    """
    old, new = (
        side(
            name,
            "A,D,10 C,D,5",
            f"A,G,9,50 B,G,9,50 C,{group},2,50 D,,20,50",
            text,
            "bank,group,capital,rwa",
            l="bank,loss A,1 B,1 C,0 D,0",
        )
        for name, group in (("old", ""), ("new", "G"))
    )
    # Alone, C has 2 against a hurdle of 10.5% of 50. In the group, there is enough.
    assert parts(cg.compare(old, new), "Sensitivity test: injection") == {"entry and exit": -3.25}


def test_holdings_of_banks_that_come_and_go(write, cli):
    """Prices fall by a tenth: 20 + 10 of 130 in the third quarter, and 30 + 7 of 105 after."""
    write("e.csv", "period,lender,borrower,amount\n2017Q3,Gone,A,9\n2017Q4,New,A,9")
    rows = "2017Q3,A,{}\n2017Q3,Gone,{}\n2017Q4,A,{}\n2017Q4,New,{}"
    banks = write("b.csv", "period,bank,capital\n" + rows.format(100, 30, 80, 25))
    holdings = "period,bank,amount,asset\n" + rows.format("200,g", "100,g", "300,g", "70,g")
    held = write("h.csv", holdings)
    flags = [
        "--banks",
        banks,
        "--holdings",
        held,
        "--price=g=0.1",
        "--model=furfine",
        "--format=csv",
    ]
    for period, losses in (("2017Q3", [20, 10]), ("2017Q4", [30, 7])):
        ran = cli("stress", held.with_name("e.csv"), *flags, "--period", period)
        assert ran.table["loss"].tolist() == pytest.approx(losses)
    study = write(
        "study.toml",
        'returns = { exposures = "e.csv", banks = "b.csv" }\nmodel.name = "furfine"\n'
        'stress = [{ name = "P", prices.g = 0.1, holdings = "h.csv" }]',
    )
    row = cli("compare", study, "--since", "2017Q3", "--format=csv").table.iloc[0]
    assert [row["before"], row["after"]] == pytest.approx([30 / 130, 37 / 105])
    held.write_text(holdings.replace("Gone", "Gnoe"))
    ran = cli("compare", study, "--since", "2017Q3")
    assert "no bank named 'Gnoe'" in " ".join((ran.out + ran.err).split())
