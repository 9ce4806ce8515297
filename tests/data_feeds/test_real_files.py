import pandas as pd
import pytest

from driftrader.data_feeds import read_prices


def test_the_exports_read_as_expected(market_data):
    expected = pd.read_csv(market_data / "exports" / "EXPECTED.tsv", sep="\t")
    assert len(expected) > 10
    for row in expected.itertuples():
        read = read_prices(market_data / "exports" / row.file).to_dict()
        assert (read["bars"], read["first"][:10], read["last"][:10]) == row[2:5], row.file
        assert read["last_close"] == pytest.approx(row.last_close), row.file


def test_the_daily_files_keep_every_close(market_data):
    paths = sorted((market_data / "daily").iterdir())
    assert paths
    for path in paths:
        plain = pd.read_csv(path).rename(columns=str.lower).dropna(subset="close")
        data = read_prices(path, adjust=False)
        assert data.bars["close"].tolist() == pytest.approx(plain["close"].tolist()), path.name
        assert data.bars.index.strftime("%F").tolist() == plain.iloc[:, 0].str[:10].tolist()
        year = {"BTC": 365, "EUR": 260}.get(path.name[:3], 252)
        assert data.periods_per_year == pytest.approx(year, abs=1.5), path.name


def test_the_intraday_files_are_read(market_data):
    files = [path for path in (market_data / "intraday").iterdir() if path.is_file()]
    assert {read_prices(path).bar_size for path in files} == {"1 second", "1 minute"}


def test_leans_folder_equals_the_file_that_was_joined_from_it(market_data):
    joined = read_prices(market_data / "intraday" / "SPY_1s.csv.gz").bars
    days = read_prices(market_data / "intraday" / "lean").bars
    pd.testing.assert_frame_equal(days.loc[joined.index], joined)
