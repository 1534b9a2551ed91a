"""The quick way to a DataFrame, against pandas' own constructor."""

import numpy as np
import pandas as pd
import pytest

from macro._framing import among, frame_of


def kinds(size):
    numbers, texts = np.arange(size), [f"B{number % 3}" for number in range(size)]
    periods = pd.period_range("2020Q1", periods=size, freq="Q")
    days = pd.date_range("2020-01-01", periods=size)
    arrays = [
        numbers, numbers.astype(np.int8), numbers / 3, numbers[::-1] / 7, numbers > 1,
        np.broadcast_to(1.5, size), pd.array(numbers, "Int64"), pd.array(texts, "str"),
        pd.Categorical(texts), periods.array,
    ]  # fmt: skip
    odd = [np.array(texts, object), np.array(texts), texts, 2.5, pd.Index(texts, object), days]
    return [*arrays, *map(pd.Index, arrays)], [*odd, days.tz_localize("UTC").array]


@pytest.mark.parametrize("seed", range(40))
def test_it_is_what_pandas_makes_and_shares_nothing(seed):
    rng, size = np.random.default_rng(seed), seed % 10
    index = pd.Index([*"abcdefghi"[:size]], name="bank") if seed % 3 else None
    plain, odd = kinds(size)
    columns = {"first": np.ones(size)}
    columns |= {f"c{place}": plain[place] for place in rng.permutation(len(plain))[:6]}
    if seed % 4 == 1:
        columns["odd"] = odd[seed // 4 % len(odd)]
    made, expected = frame_of(columns, index), pd.DataFrame(columns, index).copy()
    pd.testing.assert_frame_equal(made, expected, check_index_type=True, check_column_type=True)
    made.index.name = made.columns.name = "changed"
    for place in range(made.shape[1] * bool(size)):
        made.iloc[0, place] = made.iloc[-1, place]
    pd.testing.assert_frame_equal(frame_of(columns, index), expected)
    assert index is None or index.name == "bank"


def test_a_series_is_matched_by_label_and_a_wrong_length_is_refused():
    index = pd.Index(["A", "B"])
    assert frame_of({"x": pd.Series([1, 2], ["B", "A"])}, index)["x"].tolist() == [2, 1]
    with pytest.raises(ValueError, match="does not match"):
        frame_of({"x": np.zeros(3)}, index)


def test_among_keeps_the_frames_order():
    assert among(pd.DataFrame(columns=["b", 1, "a", "b"]), ("a", "b", "c")) == ["b", "a"]
