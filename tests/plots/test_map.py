from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.text import Text

import contagion as cg
from contagion import plots
from contagion.measures import node_measures


def tables(seed=0, count=30):
    """Four banks that deal with each other and with the rest, and two countries."""
    rng = np.random.default_rng(seed)
    names = [f"B{place}" for place in range(count)]
    pairs = [(a, b) for a in names[:4] for b in [*names[:4], "SG", "US"] if a != b]
    for place, name in enumerate(names[4:]):
        pairs += [(name, names[place % 4]), (names[rng.integers(4)], name)]
    claims = pd.DataFrame(pairs, columns=["lender", "borrower"])
    banks = pd.DataFrame(
        {
            "bank": names,
            "name": [f"Savings bank {name}" for name in names],
            "sib": np.arange(count) < 3,
            "total_assets": rng.uniform(500, 1000, count),
        }
    )
    return claims.assign(amount=rng.lognormal(3, 1, len(claims))), banks


def system(seed=0, count=30, period="2017Q4"):
    return cg.Network.from_frames(*tables(seed, count), period=period)


def drawn(figure, gid):
    (artist,) = figure.findobj(lambda each: each.get_gid() == gid)
    return artist


def words(figure):
    return " ".join(" ".join(text.get_text() for text in figure.findobj(Text)).split())


def labels(figure):
    figure.draw_without_rendering()
    named = figure.findobj(lambda each: str(each.get_gid()).startswith("label-"))
    return [label for label in named if label.get_visible()]


def test_the_shading_shows_around_a_core_of_one():
    claims = pd.DataFrame({"lender": list("HHAB"), "borrower": list("ABHH"), "amount": 1})
    figure = plots.network_map(cg.Network.from_frames(claims))
    widest = np.sqrt(drawn(figure, "nodes").get_sizes().max()) * figure.dpi / 72
    assert drawn(figure, "core").get_window_extent().width > 2 * widest


def test_the_core_is_inside_and_external_nodes_are_on_the_rim():
    positions = plots.map_positions(system())
    rings = np.hypot(positions["x"], positions["y"]).groupby(positions["ring"])
    assert list(rings.groups["core"]) == ["B0", "B1", "B2", "B3"]
    assert list(rings.groups["external"]) == ["SG", "US"]
    assert rings.max()["core"] < rings.min()["periphery"]
    assert rings.max()["periphery"] < rings.min()["external"]


def test_row_order_and_the_unit_of_money_move_nothing():
    claims, banks = tables()
    other = cg.Network.from_frames(claims[::-1].assign(amount=claims["amount"] * 1e6), banks[::-1])
    pd.testing.assert_frame_equal(plots.map_positions(system()), plots.map_positions(other))


def test_positions_hold_while_banks_come_and_go():
    quarters = cg.NetworkSeries([system(1, 30, "2017Q3"), system(2, 25, "2017Q4")])
    positions = plots.map_positions(quarters)
    frames = []
    for network in quarters.values():
        figure = plots.network_map(network, positions=positions)
        expected = positions.loc[network.nodes.index, ["x", "y"]]
        np.testing.assert_array_equal(drawn(figure, "nodes").get_offsets(), expected)
        frames.append(figure.axes[0].axis())
    assert frames[0] == frames[1]


def test_area_follows_the_size_and_colour_the_attribute():
    network = system()
    nodes = drawn(plots.network_map(network), "nodes")
    measure = node_measures(network, measures="opsahl_out")["opsahl_out"].to_numpy()
    large = measure > 0.1 * measure.max()
    ratios = nodes.get_sizes()[large] / measure[large]
    np.testing.assert_allclose(ratios, ratios[0])
    colours = pd.factorize(np.array([to_hex(each) for each in nodes.get_facecolors()]))[0]
    assert list(colours) == [0] * 3 + [1] * 27 + [2] * 2


def test_the_heaviest_links_run_from_lender_to_borrower_and_the_rest_are_counted():
    network = system()
    figure = plots.network_map(network, max_links=5)
    places, claims = plots.map_positions(network)[["x", "y"]], network.exposures
    heaviest = claims.nlargest(5, "amount")[::-1]
    curves = np.array(drawn(figure, "links").get_segments())
    np.testing.assert_allclose(curves[:, 0], places.loc[heaviest["lender"]])
    np.testing.assert_allclose(curves[:, -1], places.loc[heaviest["borrower"]])
    for head, curve in zip(drawn(figure, "heads").get_paths(), curves, strict=True):
        tip, *base = head.vertices[:3]
        assert (tip - np.mean(base, axis=0)) @ (curve[-1] - curve[0]) > 0
    assert (np.diff(drawn(figure, "links").get_linewidths()) > 0).all()
    share = 1 - heaviest["amount"].sum() / claims["amount"].sum()
    assert f"the {len(claims) - 5} left out hold {share:.1%}" in words(figure)
    assert "left out" not in words(plots.network_map(network))


@pytest.mark.parametrize("count", [30, 150, 2000])
def test_labels_do_not_collide_even_after_the_figure_shrinks(count):
    figure = plots.network_map(system(count=count))
    for scale in (1, 0.6):
        figure.set_size_inches(scale * figure.get_size_inches())
        boxes = [label.get_window_extent() for label in labels(figure)]
        assert len(boxes) >= (min(count, 30) if scale == 1 and count < 2000 else 4)
        assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))


def test_the_legends_explain_colour_size_and_width_without_touching():
    figure = plots.network_map(system(), unit="MYR millions")
    legends = figure.findobj(Legend)
    assert [text.get_text() for text in legends[0].get_texts()] == ["SIB", "Non-SIB", "External"]
    assert "Opsahl" in legends[1].get_title().get_text()
    assert "MYR millions" in legends[2].get_title().get_text()
    boxes = [legend.get_window_extent() for legend in legends]
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))


def test_many_values_and_missing_ones_are_accounted_for():
    network = system().with_attributes(town={f"B{n}": f"T{n}" for n in range(20)})
    text = words(plots.network_map(network, colour="town", size="total_assets"))
    assert "13 others" in text
    assert "Not given" in text
    assert "total_assets: 2 nodes" in text
    classes = plots.network_map(network, colour="total_assets").findobj(Legend)[0]
    assert len(classes.get_texts()) == 5 + 1


@pytest.mark.parametrize("count", [1, 3])
def test_banks_with_no_links_are_drawn(count):
    claims, banks = tables()
    figure = plots.network_map(cg.Network.from_frames(claims[:0], banks[:count]))
    assert len(labels(figure)) == count


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"size": "betweeness"}, "Did you mean 'betweenness'"),
        ({"size": "name"}, "not a number"),
        ({"colour": "sibs"}, "Did you mean 'sib'"),
        ({"max_links": -1}, "whole number"),
        ({"max_labels": 2.5}, "whole number"),
        ({"positions": pd.DataFrame({"x": [0]})}, "map_positions"),
        ({"positions": pd.DataFrame({"x": 0, "y": 0, "ring": "core"}, ["B0"])}, "no row for B1"),
    ],
)
def test_bad_options_are_refused_before_anything_is_drawn(options, message):
    ax = Figure().subplots()
    with pytest.raises(cg.InputError, match=message):
        plots.network_map(system(), ax=ax, **options)
    assert not ax.has_data()


def test_a_series_is_told_to_choose_a_period():
    with pytest.raises(cg.InputError, match="latest"):
        plots.network_map(cg.NetworkSeries([system()]))
