"""Values worked out on paper, for each rule of when a label or another series counts."""

import io
import json
from pathlib import Path

import backtrader as bt
import numpy as np
import pandas as pd
import pytest

from driftrader.backtests import BacktestError, audit, compare, run, signal_table
from driftrader.data_feeds import PriceFeed, random_walk, read_labels
from driftrader.strategies import RegimeStrategy
from tests.helpers import MODES, bars_of, boom_and_crash, cli
from tests.laws.calendars import labels_in_a_cerebro
from tests.notes import of_kind

DAYS = random_walk([(520, 0, 0.01)], start="2020-01-01")
COIN = random_walk([(730, 0, 0.01)], start="2020-01-01", freq="D")
HOURS = random_walk([(24 * 9, 0, 0.001)], start="2020-01-06", freq="h")
QUICK = {"detector": "sma", "params": {"window": 2, "min_bars": 2}}
ENGINES = pytest.mark.parametrize("engine", ["backtrader", "ledger"])


def file_of(rows, header="date,label"):
    return io.StringIO("\n".join([header, *(row.strip() for row in rows.split(";"))]))


def first_known(name, labels, bars=DAYS, **options):
    """The first bar at whose close that label is known. An indicator must agree."""
    read = {key: options.pop(key) for key in ("timezone",) if key in options}
    data = read_labels(labels, **read)
    regimes = signal_table(bars, labels=data, **options).lines["regime"].dropna()
    assert labels_in_a_cerebro(PriceFeed(dataname=bars), data, {}, **options) == regimes.tolist()
    return f"{regimes.index[regimes == name][0]:%Y-%m-%d %H:%M}".removesuffix(" 00:00")


@ENGINES
def test_sell_in_may_sells_in_may(engine):
    index = pd.bdate_range("2019", "2022-12-30")
    moves = np.where(index.is_month_end & (index.month == 8), 0.9, 1.0)
    moves[(index.month == 1) & (index.day_of_week == 2) & (index.day <= 14) & (index.day > 7)] = 1.1
    closes = 100 * np.cumprod(moves)
    bars = bars_of(closes, opens=closes / moves, start="2019")
    labels = pd.Series(["summer", "winter"] * 4, pd.date_range("2019-05", periods=8, freq="6MS"))
    result = run(bars, labels=labels, hold="summer=0", start="2020", cost_bps=0, engine=engine)
    assert result.summary.loc["total_return", "strategy"] == pytest.approx(1.1**3 - 1)


QUARTERS = "2020-01-01,a; 2020-04-01,b; 2020-07-01,a; 2020-10-01,b; 2021-01-01,a"


@pytest.mark.parametrize(
    ("size", "known"),
    [
        (None, "2020-04-01"),
        ("1d", "2020-04-01"),
        ("1w", "2020-04-07"),  # From a Wednesday, where the stamps do not say otherwise.
        ("1mo", "2020-04-30"),
        ("3mo", "2020-06-30"),
        ("12mo", "2021-03-31"),
    ],
)
def test_label_bars_say_what_each_label_covers(size, known):
    assert first_known("b", file_of(QUARTERS), label_bars=size) == known


@pytest.mark.parametrize(
    ("rows", "known"),
    [
        ("2020-01,a; 2020-04,b; 2020-07,a; 2020-10,b", "2020-04-30"),
        ("Jan 2020,a; Apr 2020,b; Jul 2020,a; Oct 2020,b", "2020-04-30"),
        ("2019,a; 2020,b; 2021,a", "2020-12-31"),
        ("2020-01-01,a; 2020-02-01,c; 2020-04-01,b", "2020-04-30"),
        ("2020-01-01,a; 2020-04-01,b; 2020-07-01,b; 2020-10-01,a", "2020-06-30"),
        ("2020-01-15,a; 2020-02-15,c; 2020-03-16,a; 2020-04-15,b", "2020-04-15"),
        ("2020-01-31,a; 2020-02-28,a; 2020-03-31,a; 2020-04-30,a; 2020-05-29,b", "2020-05-29"),
        ("2020-03-20,a; 2020-03-27,a; 2020-04-03,a; 2020-04-09,b; 2020-04-17,b", "2020-04-09"),
        ("2020-03-16,a; 2020-03-23,a; 2020-03-30,b; 2020-04-06,b", "2020-04-06"),
    ],
)
def test_the_form_of_the_dates_says_it_too(rows, known):
    assert first_known("b", file_of(rows)) == known


@pytest.mark.parametrize(("size", "known"), [("Q", "2020-06-30"), ("W-FRI", "2020-01-17")])
def test_so_do_pandas_periods(size, known):
    labels = pd.Series(list("abab"), pd.period_range("2020-01-06", periods=4, freq=size))
    assert first_known("b", labels) == known


def test_on_days_a_midnight_among_times_is_a_date():
    rows = "2020-01-02 00:00:00,a; 2020-03-04 00:00:00,b; 2020-05-04 15:32:00,a"
    assert first_known("b", file_of(rows)) == "2020-03-04"


def test_the_last_microsecond_of_a_day_is_that_day():
    bars = DAYS.shift(freq=pd.Timedelta(days=1) - pd.Timedelta(1, "us"))
    assert first_known("b", file_of("2020-01-02,a; 2020-03-04,b"), bars) == "2020-03-04 23:59"


def csv_feed(bars, minutes=None):
    bars.to_csv(path := f"{len(bars)}.csv", date_format="%Y-%m-%d %H:%M:%S")
    size = {"timeframe": bt.TimeFrame.Minutes, "compression": minutes} if minutes else {}
    return bt.feeds.GenericCSVData(dataname=path, openinterest=-1, **size)


@pytest.mark.quick_cases("*-default")
@pytest.mark.parametrize("mode", ["default", "no-preload"])
@pytest.mark.parametrize("only_changes", [False, True])
@pytest.mark.parametrize(
    ("bars", "minutes"),
    [(DAYS, None), (HOURS, 60), (random_walk([(90, 0, 0.001)], freq="5min").shift(freq="9h"), 5)],
)
def test_backtraders_csv_feeds_get_each_label_on_its_own_bar(bars, minutes, only_changes, mode):
    labels = pd.Series(np.where(np.arange(len(bars)) // 12 % 2, "a", "b"), bars.index)
    given = labels[::12] if only_changes else labels
    assert labels_in_a_cerebro(csv_feed(bars, minutes), given, MODES[mode]) == labels.tolist()


@pytest.mark.thorough
def test_nor_do_they_see_tomorrows_bar_of_another_feed():
    def final_value(feed):
        cerebro = bt.Cerebro()
        cerebro.adddata(feed, "own")
        cerebro.adddata(bt.feeds.PandasData(dataname=DAYS), "index")
        cerebro.addstrategy(RegimeStrategy, signal_from="index", detector="sma", **QUICK["params"])
        cerebro.run()
        return cerebro.broker.getvalue()

    assert final_value(csv_feed(DAYS)) == pytest.approx(final_value(PriceFeed(dataname=DAYS)))


def test_spans_with_times_stay_moments_though_two_meet():
    rows = "2020-01-07 11:00,2020-01-07 15:00,b; 2020-01-07 16:00,2020-01-08 12:00,b"
    assert first_known("b", file_of(rows, "start,end,label"), HOURS) == "2020-01-07 11:00"


def test_a_month_is_known_on_the_monthly_bar_of_its_last_weekday():
    months = DAYS.resample("BME").last()
    assert first_known("b", file_of("2020-04,a; 2020-05,b; 2020-06,b"), months) == "2020-05-29"


@pytest.mark.parametrize(
    ("stamp", "known"),
    [
        ("2020-01-08 10:00", "2020-01-08 10:00"),
        ("2020-01-08 10:20", "2020-01-08 11:00"),
        ("2020-01-08 00:00", "2020-01-08"),
        ("2020-01-08", "2020-01-09"),
    ],
)
def test_a_change_counts_at_its_time_and_a_bare_date_from_its_end(stamp, known):
    assert first_known("b", file_of(f"2020-01-06 05:00,a; {stamp},b"), HOURS) == known


def at(times, zone="America/New_York", written="UTC"):
    index = pd.to_datetime(times.split(";"), format="mixed").tz_localize(zone).tz_convert(written)
    return pd.Series(list("abcd")[: len(index)], index)


@pytest.mark.parametrize(
    ("labels", "options", "known"),
    [
        (at("2020-01-07; 2020-02-12", "Europe/Berlin"), {}, "2020-02-12"),
        (at("2020-01-07; 2020-02-12", "Europe/Berlin"), {"timezone": "UTC"}, "2020-02-11"),
        (at("2020-01-07; 2020-02-12", "UTC"), {"timezone": "America/New_York"}, "2020-02-12"),
        (at("2020-01-07 16:00; 2020-06-10 16:00"), {}, "2020-06-10"),
        (at("2020-01-10 16:00; 2020-02-12 16:00"), {}, "2020-02-12"),  # The first is a Friday.
        (at("2020-01-07 16:00; 2020-02-12 16:00", written="America/New_York"), {}, "2020-02-12"),
        # In winter this is Moscow's midnight too.
        (at("2020-01-07 16:00; 2020-02-12 16:00"), {}, "2020-02-13"),
        (at("2020-01-07 16:00; 2020-02-12 16:00"), {"timezone": "America/New_York"}, "2020-02-12"),
    ],
)
def test_a_midnight_has_its_own_date_and_a_close_keeps_its(labels, options, known):
    assert first_known("b", labels, **options) == known


def test_changes_on_the_traded_bars_stamps_are_in_no_doubt():
    winter = DAYS[:40].shift(freq="21h").tz_localize("UTC")
    assert first_known("b", at("2020-01-07 16:00; 2020-02-12 16:00"), winter) == "2020-02-12 21:00"


def test_a_scripts_days_in_an_eastern_zone_keep_their_dates():
    DAYS.tz_localize("Asia/Tokyo").to_pickle("days.pickle")
    cerebro = bt.Cerebro()
    cerebro.adddata(bt.feeds.PandasData(dataname=pd.read_pickle("days.pickle")))
    cerebro.addstrategy(bt.Strategy)
    labels = pd.Series(["bull", "bear"], pd.to_datetime(["2020-01-07", "2020-02-12"]))
    regimes = run(script=cerebro, filter=True, labels=labels).bars["regime"]
    assert regimes.idxmin() == pd.Timestamp("2020-02-12")


@pytest.mark.quick_cases("*-ledger")
@ENGINES
@pytest.mark.parametrize(
    ("bars", "size", "day"),
    [
        (DAYS, "1w", "2020-05-29"),
        (DAYS, "1mo", "2020-05-29"),
        (COIN, "1w", "2020-05-31"),
        (COIN, "1mo", "2020-05-31"),
        (pd.concat([DAYS, COIN.loc[["2020-05-30"]]]).sort_index(), "1w", "2020-05-30"),
    ],
)
def test_weeks_and_months_end_on_a_series_last_day(bars, size, day, engine):
    closes = np.where(
        bars.index < "2020-05-29", np.arange(len(bars)) + 100, 50 - bars.index.year / 99
    )
    bars = bars_of(closes).set_axis(bars.index)
    result = run(bars, signal_bars=size, start="2020-04", engine=engine, **QUICK)
    assert result.bars["regime"].idxmin() == pd.Timestamp(day)


SPANS = "2021-01-04,2021-01-05,bull; 2021-01-06,2021-01-07,bear; 2021-01-13,2021-01-13,bear"


@ENGINES
@pytest.mark.parametrize("is_filter", [False, True])
def test_a_gap_between_spans_holds_the_file(engine, is_filter):
    closes = [100, 100, 100, 90, 90, 108, 108, 108, 54, 81]
    bars = bars_of(closes, opens=[100, *closes[:-1]])
    options = {"start": "2021", "cost_bps": 0, "engine": engine}
    options |= {"strategy": "buy-and-hold", "filter": True} if is_filter else {}
    result = run(bars, labels=file_of(SPANS, "start,end,regime"), **options)
    assert result.summary.loc["total_return", "strategy"] == pytest.approx(1.2 * 1.5 - 1)
    assert result.regimes["spells"].to_dict() == {"bull": 1, "flat": 0, "bear": 2, "unlabelled": 2}
    (note,) = of_kind(result, "unlabelled_bars")
    assert " 5 of the window's bars, from 2021-01-08" in note
    if not is_filter:
        (table,) = compare(
            bars, labels=file_of(SPANS, "start,end,regime"), luck=False, **options
        ).tables
        assert table.equity["labels"].tolist() == pytest.approx(result.bars["equity"].tolist())
        assert "unlabelled" in table.to_dict()["rows"][0]["holdings"]
    in_cash = run(bars, labels=file_of(SPANS, "start,end,regime"), hold="unlabelled=0", **options)
    assert in_cash.summary.loc["total_return", "strategy"] == pytest.approx(0)


@pytest.mark.quick_cases("2020-02,*")
@pytest.mark.parametrize(
    ("rows", "start", "gap"),
    [
        ("2020-02,2020-04,b", "2020-03-02", "2020-06-01"),  # Both months end on a weekend.
        ("2020-04-01,2020-04-30,a; 2020-05-01,2020-05-31,b", "2020-05-01", "2020-06-01"),
        ("2019-06-03,2020-02-04,b", "2020-01-01", "2020-02-05"),
        ("2020-01-06,2020-03-06,b; 2020-02-03,2020-02-04,b", "2020-01-06", "2020-03-09"),
        (
            "2020-01-06,2020-01-20,a; 2020-01-20,2020-01-21,b; 2020-05-05,,c",
            "2020-01-20",
            "2020-01-22",
        ),
    ],
)
def test_an_end_counts_whole(rows, start, gap):
    found = (first_known(one, file_of(rows, "from,to,label")) for one in ("b", "unlabelled"))
    assert tuple(found) == (start, gap)


def test_a_row_for_each_week_is_known_when_that_week_ends():
    mondays = pd.date_range("2020-01-06", periods=6, freq="7D")
    table = {"week start": mondays, "week end": mondays + pd.Timedelta(days=4), "s": list("aabbaa")}
    assert first_known("b", pd.DataFrame(table)) == "2020-01-27"


@pytest.fixture
def files():
    DAYS.to_csv("days.csv")
    COIN.to_csv("coin.csv")
    DAYS[["close"]].to_csv("closes.csv")
    DAYS.resample("W-FRI").last().to_csv("weeks.csv")
    Path("mine.csv").write_text(file_of("2019-11-01,bull; 2020-05-01,bear; 2021-10-01,bull").read())


EXAMPLE = "The label dated 2020-05-01 is first traded at the "


@pytest.mark.quick_cases("run closes.csv *", "signals *")
@pytest.mark.usefixtures("files")
@pytest.mark.parametrize(
    ("command", "example"),
    [
        ("run days.csv --labels mine.csv", EXAMPLE + "open of 2020-05-04"),
        ("run days.csv --labels mine.csv --delay 2", EXAMPLE + "open of 2020-05-06"),
        ("run days.csv --labels mine.csv --label-bars 1mo", EXAMPLE + "open of 2020-06-02"),
        ("run closes.csv --labels mine.csv", EXAMPLE + "close of 2020-05-04"),
        ("signals days.csv --labels mine.csv", EXAMPLE + "open of 2020-05-04"),
        (
            "compare days.csv --labels mine.csv --no-luck",
            "2021-10-01 is first traded at the open of 2021-10-04",
        ),
        (
            "run days.csv --signal-from coin.csv",
            "The bar of coin dated 2020-04-02 is first traded at the open of 2020-04-03",
        ),
        (
            "run days.csv --signal-bars 1w --detector sma --set window=2 --set min_bars=2",
            "days in 1w that begins on 2020-03-30 is first traded at the open of 2020-04-06",
        ),
        (
            "run days.csv --feed weeks.csv --strategy own.py:Reading",
            "The bar of weeks dated 2020-04-03 is first traded at the open of 2020-04-06",
        ),
    ],
)
def test_a_dated_example_is_in_the_terminal_the_report_and_the_json(command, example):
    Path("own.py").write_text(
        "import backtrader as bt\nclass Reading(bt.Strategy):\n  def next(self): self.data1[0]"
    )
    done = cli(*command.split(), "--start", "2020-04", "--out", "out")
    notes = json.loads(Path("out/summary.json").read_text())["notes"]
    for text in (done.stderr, Path("out/report.html").read_text("utf-8"), " ".join(notes)):
        assert example in text


@pytest.mark.thorough
@pytest.mark.usefixtures("files")
def test_the_example_is_the_day_of_the_trade_and_an_audit_gives_it_too():
    options = {"labels": "mine.csv", "label_bars": "1w", "start": "2020-04", "end": "2020-06"}
    result = run("days.csv", **options)
    for notes in (result.notes, audit("regime", "days.csv", cuts=4, **options).notes):
        (note,) = of_kind(notes, "labels_cover_periods")
        assert f"{EXAMPLE}open of {result.trades.index[1]:%F}" in note


@pytest.mark.usefixtures("files")
@pytest.mark.parametrize("command", ["run", "compare", "signals", "inspect"])
def test_label_bars_must_be_a_size(command):
    done = cli(command, "days.csv", "--labels", "mine.csv", "--label-bars", "monthly")
    assert (done.exit_code, "1d, 1w, 1mo, 3mo or 12mo" in done.stderr) == (2, True)


def test_a_spread_is_refused_but_one_odd_bar_is_skipped():
    bars = boom_and_crash()
    spread = bars["close"] - bars["close"].median()
    for work in (
        lambda: run(bars, signal_from=spread),
        lambda: compare(bars, signal_from=spread, detectors="minps"),
        lambda: signal_table(spread),
        lambda: audit("regime", bars, signal_from=spread),
    ):
        with pytest.raises(BacktestError, match=r"below zero on \d+ bars.*ratio of two prices"):
            work()
    oil = bars["close"].mask(bars.index == bars.index[400], -37.0)
    assert len(run(bars, signal_from=oil).trades)


def test_a_script_on_prices_below_zero_is_only_told_that_its_regimes_mean_nothing():
    cerebro = bt.Cerebro()
    cerebro.adddata(bt.feeds.PandasData(dataname=bars_of(np.linspace(49.5, -9.5, 60))))
    cerebro.addstrategy(bt.Strategy)
    (note,) = of_kind(run(script=cerebro), "blind_signal")
    assert "below zero on 10 bars" in note
    with pytest.raises(BacktestError, match="below zero"):
        run(script=cerebro, filter=True)


def test_a_market_that_never_closes_opens_its_days_at_midnight():
    """New York's 21:40 is 02:40 of the next day in UTC, which is after that day's open."""
    stamps = pd.date_range("2020-01-01 21:40", "2020-03-01", freq="B", tz="America/New_York")
    labels = pd.Series(np.where(stamps.tz_localize(None) < "2020-02-11", "calm", "storm"), stamps)
    result = run(COIN.tz_localize("UTC"), labels=labels, hold="storm=0", start="2020-01-10")
    assert result.trades.index[1] == pd.Timestamp("2020-02-13")
