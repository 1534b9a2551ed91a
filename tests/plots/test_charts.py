import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.legend import Legend

import contagion as cg
from contagion import plots
from contagion.counterfactuals import stress, sweep
from contagion.measures import system_measures
from contagion.shocks import CrossBorderShock

SHOCK = CrossBorderShock(credit=0.5, funding=0.5, haircut=0.05)


def example(period="2017Q4", links=6, capital=(100, 50, 50)):
    """Under SHOCK the banks lose 14, 7 and 10 at first, and 19.6, 13 and 11.4 in all."""
    claims = pd.DataFrame(
        {
            "lender": ["A", "B", "C", "A", "B", "SG"],
            "borrower": ["B", "C", "A", "SG", "SG", "A"],
            "amount": [40, 30, 10, 20, 10, 60],
        }
    )
    banks = pd.DataFrame(
        {
            "bank": list("ABC"),
            "capital": capital,
            "central_bank_placements": [10, 5, 5],
            "liquid_securities": [100, 40, 200],
            "sib": [True, False, False],
        }
    )
    return cg.Network.from_frames(claims[:links], banks, period=period)


def layers(figure):
    return {bars.get_label(): bars for bars in figure.axes[0].containers}


def key(figure):
    return [text.get_text() for text in figure.findobj(Legend)[0].get_texts()]


def ticks(axis):
    return [label.get_text() for label in axis.get_ticklabels()]


def test_losses_build_up_by_round_to_the_total():
    figure = plots.losses_by_round(stress(example(), SHOCK))
    bars = layers(figure)
    assert ticks(figure.axes[0].xaxis) == ["Round 1", "Round 2", "Total"]
    np.testing.assert_allclose(bars["Round 1: credit"].datavalues, [0.075, 0, 0.075])
    np.testing.assert_allclose(bars["Round 1: haircut"].datavalues, [0.08, 0, 0.08])
    for bar in bars["Round 2: interbank"][1:]:
        assert (bar.get_y(), bar.get_height()) == pytest.approx((0.155, 0.065))
    assert {"0%", "20%"} <= set(ticks(figure.axes[0].yaxis))


def test_many_rounds_are_gathered_and_nothing_is_lost():
    result = stress(example(), SHOCK, model="linear-debtrank")
    figure = plots.losses_by_round(result)
    heights = sum(bars.datavalues for bars in layers(figure).values())
    assert len(heights) == 8 < len(result.by_round)
    assert (heights[:-1].sum(), heights[-1]) == pytest.approx((result.system_loss,) * 2)


def test_a_mapping_gives_one_stack_for_each_result():
    results = {2013: stress(example(capital=(60, 30, 30)), SHOCK), 2017: stress(example(), SHOCK)}
    figure = plots.losses_by_round(results)
    heights = sum(bars.datavalues for bars in layers(figure).values())
    np.testing.assert_allclose(heights, [each.system_loss for each in results.values()])
    assert ticks(figure.axes[0].xaxis) == ["2013", "2017"]


def test_every_bank_is_counted_in_one_band():
    mild, severe = stress(example(), SHOCK), stress(example(capital=(1000, 1000, 5)), SHOCK)
    ax = plots.loss_distribution(mild).axes[0]
    counts = dict(zip(ticks(ax.xaxis), ax.containers[0].datavalues, strict=True))
    assert {band: count for band, count in counts.items() if count} == {"10–20%": 1, "20–30%": 2}
    bars = layers(plots.loss_distribution({"mild": mild, "severe": severe}))
    assert list(bars["Default"].datavalues) == [0, 1]
    assert list(sum(each.datavalues for each in bars.values())) == [3, 3]


def test_the_scatter_plots_show_the_results():
    points = plots.first_against_second_round(stress(example(), SHOCK)).axes[0].collections[0]
    np.testing.assert_allclose(points.get_offsets(), [[0.14, 0.056], [0.14, 0.12], [0.2, 0.028]])
    result = sweep(example())
    figure = plots.vulnerability_against_impact(result)
    points = figure.axes[0].collections[0]
    np.testing.assert_array_equal(points.get_offsets(), result.banks[["impact", "vulnerability"]])
    assert key(figure) == ["SIB", "Non-SIB"]


@pytest.mark.parametrize(
    "draw", [plots.losses_by_round, plots.loss_distribution, plots.first_against_second_round]
)
def test_no_loss_is_drawn_and_a_wrong_argument_is_refused(draw):
    draw(
        stress(example(), CrossBorderShock(credit=0, funding=0, haircut=0))
    ).draw_without_rendering()
    for wrong in (sweep(example()), {}):
        with pytest.raises(cg.InputError, match=r"cg\.stress"):
            draw(wrong)


@pytest.fixture
def quarters():
    return cg.NetworkSeries([example("2017Q1", 3), example("2017Q2", 4), example("2017Q4")])


def test_each_measure_has_a_panel_and_a_missing_quarter_is_a_gap(quarters):
    table = system_measures(quarters)
    figure = plots.measures_over_time(table)
    for ax, measure in zip(figure.axes, ["connectivity", "clustering"], strict=True):
        expected = np.insert(table[measure].to_numpy(), 2, np.nan)
        np.testing.assert_array_equal(ax.lines[0].get_ydata(), expected)


def test_each_block_or_value_has_a_line(quarters):
    blocks = plots.measures_over_time(system_measures(quarters, by="block"))
    assert key(blocks) == ["bank-bank", "bank-external"]
    assert any("clustering (bank-external)" in text.get_text() for text in blocks.axes[0].texts)
    figure = plots.measures_over_time(system_measures(quarters, by="sib"), measures="lent")
    assert key(figure) == ["Non-SIB", "SIB", "(external)"]
    np.testing.assert_array_equal(figure.axes[0].lines[1].get_ydata(), [40, 60, np.nan, 60])
    numeric = system_measures(quarters, by="capital")
    assert len(key(plots.measures_over_time(numeric, measures="lent"))) == 3


def test_measures_that_cannot_be_drawn_are_refused(quarters):
    table = system_measures(quarters)
    with pytest.raises(cg.InputError, match="Did you mean 'density'"):
        plots.measures_over_time(table, measures=["densty"])
    with pytest.raises(cg.InputError, match="one unit"):
        plots.measures_over_time(table, measures=["links", "density"], ax=Figure().subplots())
    with pytest.raises(cg.InputError, match="no period"):
        plots.measures_over_time(system_measures(example(None)))
    with pytest.raises(cg.InputError, match="several rows"):
        plots.measures_over_time(pd.concat([table, table]))


def grid(**values):
    table = pd.MultiIndex.from_product(values.values(), names=values).to_frame(index=False)
    return table.assign(system_loss=np.arange(len(table)) / 100)


def test_two_parameters_that_vary_give_a_heat_map():
    figure = plots.sensitivity_grid(grid(credit=[0, 0.5, 1], funding=[0.5], haircut=[0.025, 0.05]))
    ax = figure.axes[0]
    np.testing.assert_allclose(100 * ax.collections[0].get_array(), [[0, 2, 4], [1, 3, 5]])
    assert (ticks(ax.xaxis), ticks(ax.yaxis)) == (["0%", "50%", "100%"], ["2.5%", "5%"])
    assert any("funding 50%" in text.get_text() for text in ax.texts)


def test_one_or_three_parameters_give_lines():
    (line,) = plots.sensitivity_grid(grid(credit=[1, 0, 0.5])).axes[0].lines
    np.testing.assert_allclose(line.get_xydata(), [[0, 0.01], [0.5, 0.02], [1, 0]])
    figure = plots.sensitivity_grid(grid(funding=[0, 1], haircut=[0, 0.1], credit=[0, 0.5, 1]))
    values = np.concatenate([line.get_ydata() for line in figure.axes[0].lines])
    np.testing.assert_allclose(values, np.arange(12) / 100)
    assert key(figure) == ["0%, 0%", "0%, 10%", "100%, 0%", "100%, 10%"]


def test_a_table_that_is_no_grid_is_refused():
    with pytest.raises(cg.InputError, match="system_loss"):
        plots.sensitivity_grid(pd.DataFrame({"credit": [0.5]}))
    with pytest.raises(cg.InputError, match="several rows"):
        plots.sensitivity_grid(grid(credit=[0.5, 0.5]))


def test_a_long_tail_gets_a_log_scale_and_says_so():
    ax = plots.vulnerability_against_impact(sweep(example(capital=(1e6, 50, 50)))).axes[0]
    assert (ax.get_xscale(), ax.get_yscale()) == ("symlog", "linear")
    assert "log scale" in ax.get_xlabel()
    assert {"0%", "1%", "10%"} <= set(ticks(ax.xaxis))


def test_the_shock_is_named_in_words():
    note = plots.losses_by_round(stress(example(), SHOCK)).axes[0].texts[-1].get_text()
    assert "credit 50%, funding 50% and haircut 5%" in " ".join(note.split())
