"""The frames of prices that were read from a file are made only when they are asked for."""

import pickle
from dataclasses import replace

import pandas as pd
import pytest

from driftrader.data_feeds import read_prices

TEXT = "Date,Close,PE,Currency\n2024-01-02,10.5,7,EUR\n2024-01-03,11.5,8,EUR\n"


@pytest.fixture
def data(tmp_path):
    (tmp_path / "prices.csv").write_text(TEXT)
    return read_prices(tmp_path / "prices.csv")


def test_times_and_columns_need_no_frame(data):
    assert data.times.strftime("%d").tolist() == ["02", "03"]
    assert data.column("open").tolist() == [10.5, 11.5]
    assert (data.bar_size, data.lowest_price) == ("1 day", 10.5)
    assert [note.kind for note in data.notes] == ["closes_only"]
    assert "bars" not in vars(data)


@pytest.mark.parametrize("copied", [replace, lambda data: pickle.loads(pickle.dumps(data))])
def test_a_copy_that_was_made_before_has_the_frames(data, copied):
    copy = copied(data)
    assert copy.bars["high"].tolist() == [10.5, 11.5]
    assert copy.bars.attrs == {"currency": "EUR"}
    assert copy.extras["pe"].tolist() == [7, 8]
    assert not hasattr(copy, "no_such_thing")


def test_once_there_is_a_frame_the_columns_are_its_own(data):
    assert data.column("close")[0] == 10.5
    data.bars.iloc[0, 3] = 9.0
    assert (data.column("open")[0], data.column("close")[0]) == (10.5, 9.0)


def test_a_frame_that_is_changed_after_reading_does_not_change_the_prices():
    frame = pd.DataFrame({"close": [1.0, 2.0]}, pd.date_range("2024-01-01", periods=2))
    data = read_prices(frame)
    frame.iloc[0, 0] = 5.0
    assert data.column("close").tolist() == [1.0, 2.0]
