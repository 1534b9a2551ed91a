"""The pictures of capital draw the numbers that arithmetic by hand gives."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

import contagion as cg
import macro
from contagion import plots
from tests.support import network_of

CAPITAL = {"A": 100, "B": 50, "C": 50}
BANKS = pd.DataFrame({"capital": CAPITAL, "rwa": {"A": 1000, "B": 500, "C": 500}})
BANKS = BANKS.assign(tier1=BANKS["capital"], total_capital=1.2 * BANKS["capital"])
PICTURES = [plots.capital_waterfall, plots.capital_paths, plots.capital_before_and_after]


def project(losses=(14, 7, 10), **options):
    table = pd.DataFrame({"bank": list(CAPITAL), "loss": losses, "rwa_change": 0.0})
    return macro.project_capital(BANKS, [macro.RiskResult(name="credit", table=table)], **options)


def joined(**options):
    """Contagion costs A, B and C 5.6, 6 and 1.4."""
    return cg.solvency_contagion(network_of("A>B 40, B>C 30, C>A 10", CAPITAL), project(**options))


def words(figure):
    return " ".join(" ".join(text.get_text() for text in figure.findobj(Text)).split())


def bars(figure):
    return np.array([(bar.get_y(), bar.get_height()) for bar in figure.axes[0].patches])


def test_the_waterfall_of_the_system():
    figure = plots.capital_waterfall(joined())
    expected = [(0, 0.12), (0.12, -0.0155), (0.1045, -0.0065), (0, 0.098)]
    assert bars(figure) == pytest.approx(np.array(expected))
    assert all(text in words(figure) for text in ("Contagion", "-1.55", "9.80%", "Hurdle, 10.5%"))


def test_the_waterfall_of_one_bank_in_one_period():
    result = project(periods=[2018, 2019, 2020], profit=1.0, surcharge={"A": 0, "B": 0.01, "C": 0})
    figure = plots.capital_waterfall(result, bank="B", period=2019, ratio="cet1_ratio")
    assert bars(figure)[:, 1] == pytest.approx([0.1, -0.014, 0.004, 0.09])
    assert "Hurdle, 8%" in words(figure)
    assert "2017 to 2019" in words(figure)


def test_paths_start_before_the_shock():
    years = [2018, 2019]
    figure = plots.capital_paths(
        {"Calm": project((0, 0, 0), periods=years, profit=2.0), "Bad": joined(periods=years)}
    )
    calm, after, before, _, hurdle = (list(line.get_ydata()) for line in figure.axes[0].lines[:5])
    assert calm == pytest.approx([0.12, 0.123, 0.126])
    assert after == pytest.approx([0.12, 0.098, 0.098])
    assert before == pytest.approx([0.12, 0.1045, 0.1045])
    assert hurdle == [0.105] * 2


def test_banks_are_drawn_weakest_first():
    figure = plots.capital_before_and_after(joined(), max_banks=2)
    (ax,) = figure.axes
    assert [label.get_text() for label in ax.get_yticklabels()] == ["B", "C"]
    drawn = np.array([line.get_xdata() for line in ax.lines[:3]])
    assert drawn == pytest.approx(np.array([[0.12, 0.12], [0.106, 0.1], [0.094, 0.0972]]))
    assert "this ratio: 3 banks. Only the weakest 2" in words(figure)


@pytest.mark.parametrize("picture", PICTURES)
def test_on_the_callers_axes_with_the_tested_ratio_and_its_gaps(picture):
    with pytest.warns(cg.DataWarning):
        result = project((14, np.nan, 10), hurdles={"cet1": 0.07})
    figure = Figure()
    assert picture(result, ax=figure.subplots()) is figure
    assert all(text in words(figure) for text in ("CET1 ratio", "Hurdle, 7%", "for 1 bank (B)"))
    assert "Hurdle" not in words(picture(result, ratio="car"))


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda: plots.capital_waterfall(BANKS), "project_capital"),
        (lambda: plots.capital_waterfall(project(), bank="Z"), "no bank 'Z'"),
        (lambda: plots.capital_waterfall(project(), period=2018), "undated"),
        (lambda: plots.capital_paths({}), "from 1 to 8"),
        (lambda: plots.capital_paths({1: project(), 2: project(periods=[2018])}), "kinds"),
        (lambda: plots.capital_before_and_after(project(), ratio="cet1"), "cet1_ratio"),
    ],
)
def test_refusals(draw, message):
    with pytest.raises(cg.InputError, match=message):
        draw()
