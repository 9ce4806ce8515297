"""Reading one series, trading others, and holding them by regime."""

import backtrader as bt
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from driftrader.backtests import audit, compare, run, signal_table
from driftrader.backtests.simulation.market import clock
from driftrader.backtests.simulation.signals import labels as given_labels
from driftrader.backtests.simulation.signals.lines import SignalLines
from driftrader.data_feeds import PriceFeed, load_prices, random_walk
from driftrader.signals import LabelSignal
from driftrader.signals.periods import known_rows
from driftrader.strategies import Broker, RegimeStrategy, TargetWeightStrategy
from tests.helpers import MODES, boom_and_crash, cerebro_with, cli
from tests.ledger import portfolio_ledger
from tests.notes import of_kind
from tests.tiers import by_tier

BARS, BONDS, GOLD = (boom_and_crash(seed) for seed in (1, 2, 3))
COIN = random_walk([(1000, 0, 0.02)], seed=4, freq="D")
FEEDS = {"bonds": BONDS, "gold": GOLD}
HOLD = ["bull=prices:0.7,gold:0.6", "FLAT=0.5", "bear=prices:-0.3,Bonds:0.8,gold:0.2"]
QUICK = {"detector": "sma", "params": {"window": 3, "min_bars": 2}}
RULES = {"open": "first", "high": "max", "low": "min", "close": "last", "volume": "sum"}
ENGINES = pytest.mark.parametrize("engine", ["backtrader", "ledger"])


def hours(days, seed=0):
    bars = random_walk([(days * 24, 0, 0.004)], seed=seed, freq="h")
    return bars[(bars.index.day_of_week < 5) & (bars.index.hour >= 9) & (bars.index.hour < 16)]


# Each kind of series: its pandas frequency, and the true end of the bar that has a given stamp.
DAY, HOUR = pd.Timedelta(days=1), pd.Timedelta(hours=1)
KINDS = {
    "hours at their start": ("h", lambda t: t + HOUR),
    "4 hours at their start": ("4h", lambda t: t + 4 * HOUR),
    "4 hours at their end": ("4h", lambda t: t),
    "business days": ("B", lambda t: t + DAY),
    "all days": ("D", lambda t: t + DAY),
    "days from the evening before": (
        pd.offsets.CustomBusinessDay(weekmask="Sun Mon Tue Wed Thu"),
        lambda t: t + DAY,
    ),
    "weeks on Monday": ("W-MON", lambda t: t + 7 * DAY),
    "weeks on Friday": ("W-FRI", lambda t: t + DAY),
    "weeks from Wednesday": ("W-WED", lambda t: t + 7 * DAY),
    "weeks on the Sunday before": ("W-SUN", lambda t: t + 8 * DAY),
    "months at their start": ("MS", lambda t: t + pd.offsets.MonthBegin()),
    "months at their end": ("ME", lambda t: t + DAY),
    "quarters at their start": ("QS", lambda t: t + pd.DateOffset(months=3)),
}


@settings(max_examples=by_tier(120, quick=10))
@given(
    traded=st.sampled_from(
        ["hours at their start", "business days", "all days", "weeks on Friday"]
    ),
    other=st.sampled_from(list(KINDS)),
    as_labels=st.booleans(),
    where=st.floats(0.3, 0.9),
    seed=st.integers(0, 99),
)
def test_changing_what_has_not_ended_changes_nothing(traded, other, as_labels, where, seed):
    bars = random_walk([(90, 0, 0.01)], seed=seed, freq=KINDS[traded][0], start="2001-03-26")
    step = pd.date_range("2000", periods=2, freq=KINDS[other][0])
    times = pd.date_range(
        bars.index[0] - 9 * (step[1] - step[0]),
        bars.index[-1] + int(step[1] - step[0] > DAY) * 95 * DAY + DAY,
        freq=KINDS[other][0],
        normalize=True,
    )
    times += int(other.endswith("evening before")) * 17 * HOUR
    series = random_walk([(len(times), 0, 0.02)], seed=seed + 1).set_axis(times)
    cut = bars.index[int(where * len(bars))]
    unknown = KINDS[other][1](times) > KINDS[traded][1](cut)

    def regimes(factor):
        changed = series.mul(np.where(unknown, factor, 1.0), axis=0)
        if as_labels:
            labels = pd.Series(np.where(changed["close"].diff() > 0, "bull", "bear"), times)
            return signal_table(bars, labels=labels).lines[:cut]
        return signal_table(bars, signal_from=changed, **QUICK).lines[:cut]

    assert regimes(1.0)["regime"].notna().any()
    pd.testing.assert_frame_equal(regimes(1.5), regimes(0.6))


def test_a_day_counts_from_the_next_and_a_month_once_it_has_ended():
    days = pd.Series(
        ["bull", "bear", "bull", "bull", "bull"], pd.bdate_range("2000-01-03", periods=5)
    )
    known = signal_table(hours(9), labels=days).lines["regime"]
    assert known.groupby(known.index.day).agg(set)[[4, 5, 6]].tolist() == [{1}, {-1}, {1}]
    months = pd.Series(["bull"] * 3 + ["bear"] * 9, pd.date_range("2000", periods=12, freq="MS"))
    assert signal_table(BARS, labels=months).lines["regime"].idxmin() == pd.Timestamp("2000-05-01")
    changes = months.iloc[[0, 3]]
    assert signal_table(BARS, labels=changes).lines["regime"].idxmin() == pd.Timestamp("2000-04-03")


def test_a_week_stamped_on_sunday_counts_only_once_the_next_sunday_has_ended():
    weeks = pd.Series(
        ["bull"] * 3 + ["bear"] * 5, pd.date_range("2000-01-09", periods=8, freq="7D")
    )
    assert weeks.index[3] == pd.Timestamp("2000-01-30")  # A Sunday.
    assert signal_table(COIN, labels=weeks).lines["regime"].idxmin() == pd.Timestamp("2000-02-06")


@pytest.mark.quick_cases("days-ledger")
@ENGINES
@pytest.mark.parametrize("bars", [BARS, hours(200)], ids=["days", "hours"])
def test_the_same_file_and_its_own_signals_are_the_plain_run(bars, engine, tmp_path):
    bars.to_csv(path := tmp_path / "prices.csv")
    (labels := tmp_path / "mine.csv").write_text(cli("signals", path, "--detector", "minps").stdout)
    plain = run(path, detector="minps", short=True)
    from_itself = run(path, detector="minps", short=True, signal_from=path, engine=engine)
    labelled = run(path, short=True, labels=labels, engine=engine)
    pd.testing.assert_frame_equal(from_itself.bars, plain.bars, rtol=1e-9)
    pd.testing.assert_frame_equal(labelled.regimes, plain.regimes, rtol=1e-7)
    assert of_kind(labelled, "labels_in_hindsight")


@pytest.mark.quick_cases("1w-W-FRI")
@pytest.mark.parametrize(
    ("size", "rule"), [("1d", "D"), ("1w", "W-FRI"), ("3h", "3h"), ("1mo", "ME")]
)
def test_longer_bars_are_those_of_a_file_of_them(size, rule):
    bars = hours(400)
    longer = bars.resample(rule).agg(RULES).dropna()
    own, given = (
        run(bars, **QUICK, **one).bars for one in ({"signal_bars": size}, {"signal_from": longer})
    )
    pd.testing.assert_frame_equal(own, given)
    assert own["target"].nunique() == 2


@ENGINES
def test_a_portfolio_equals_the_plain_ledger(engine):
    result = run(
        BARS, feeds=FEEDS, hold=HOLD, cost_bps=20, risk_free=0.04, borrow_bps=150, engine=engine
    )
    times = result.bars.index
    weights = {1: [0.7, 0, 0.6], 0: [0.5, 0, 0], -1: [-0.3, 0.8, 0.2]}
    rates = 1.04 ** (np.diff(times) / np.timedelta64(1, "D") / 365.25) - 1
    frames = [one.loc[times] for one in (BARS, BONDS, GOLD)]
    expected = portfolio_ledger(
        frames, result.bars["regime"].map(weights).tolist(), 1e5, 0.002, rates, 0.015
    )
    np.testing.assert_allclose(result.bars["equity"], expected, rtol=1e-9)
    assert result.regimes["pnl"].sum() == pytest.approx(expected[-1] - 1e5)
    assert result.assets["trades"].to_dict() == result.trades["asset"].value_counts().to_dict()


@pytest.mark.parametrize("delay", [0, 2])
def test_a_late_asset_stays_in_cash_and_an_early_end_ends_the_run(delay):
    options = {"feeds": {"bonds": BONDS[300:], "gold": GOLD[:650]}, "hold": HOLD, "delay": delay}
    events, ledger = (run(BARS, **options, engine=one) for one in ("backtrader", "ledger"))
    pd.testing.assert_frame_equal(events.bars, ledger.bars, rtol=1e-9)
    assert not events.weights["bonds"][: BARS.index[300]].any()
    assert events.end == BARS.index[649]
    assert events.assets["pnl"].sum() == pytest.approx(events.bars["equity"].iloc[-1] - 1e5)
    (late,), (early,) = of_kind(events, "feed_starts_late"), of_kind(events, "held_feed_ends")
    assert f"bonds starts on {BARS.index[300]:%F}" in late
    assert f"gold ends on {BARS.index[649]:%F}" in early


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("first", "second"), [(BARS, COIN), (COIN[:900], BARS)], ids=["days", "weekends"]
)
def test_no_order_is_lost_between_two_calendars(first, second):
    options = {"feeds": {"other": second}, "hold": "bear=other:1", "start": "2001"}
    result = run(first, **options, detector="minps")
    regime = result.bars["regime"]
    settled = (regime == -1).rolling(5).sum().isin([0, 5])
    np.testing.assert_allclose(result.weights["other"][settled], regime[settled] == -1, atol=0.05)
    assert (result.orders["rejected"], result.orders["filled"]) == (0, len(result.trades))
    own = result.trades[result.trades["asset"] == "other"]
    np.testing.assert_array_equal(own["price"], second["open"][own.index])
    table = compare(
        first,
        **options,
        detectors="minps",
        params={"min_train": 100},
        walk_forward=True,
        luck=False,
    ).tables[0]
    np.testing.assert_allclose(table.equity["minps"], result.bars["equity"])
    assert of_kind(table, "engine_changed")


@pytest.mark.thorough
def test_a_walk_forward_between_two_calendars_follows_its_picks():
    days, coin = (random_walk([(n, 0, 0.01)], seed=n, freq=f) for n, f in ((900, "B"), (1300, "D")))
    options = {
        "feeds": {"coin": coin * np.exp(np.arange(1300) / 300)[:, None]},
        "hold": [f"{one}=coin:1" for one in ("bull", "flat", "bear")],
    }
    table = compare(
        days,
        **options,
        detectors="never",
        params={"min_train": 50},
        start="2001",
        luck=False,
        walk_forward=True,
    ).tables[0]
    walked = table.walk_forward.equity["strategy"]
    alone = run(days, **options, start=walked.index[0])
    np.testing.assert_allclose(walked, alone.bars["equity"])


@pytest.mark.thorough
def test_spreading_risk_is_not_timing():
    good = random_walk([(700, 0.002, 0.005)], seed=9)
    mix = run(
        BARS,
        feeds={"good": good},
        hold=[f"{one}=prices:0.6,good:0.4" for one in ("bull", "flat", "bear")],
    )
    assert np.isnan(mix.luck["p_alpha"])
    assert "has no timing" in mix.verdict
    assert of_kind(mix, "labels_change_nothing")

    def p_alpha(seed):
        labels = pd.Series(
            np.random.default_rng(seed).choice(list("ab"), 70).repeat(10), BARS.index
        )
        return run(
            BARS, feeds={"good": good}, labels=labels, hold="b=good:1", cost_bps=0, engine="ledger"
        ).luck["p_alpha"]

    assert sum(p_alpha(seed) < 0.05 for seed in range(60)) <= 6


def test_labels_of_any_names_in_tables_charts_and_rows(tmp_path):
    labels = pd.Series(
        ["Calm", "<b>wild</b>", "=calm2", "Calm"], BARS.index[[200, 310, 480, 600]], name="mood"
    )
    BARS.to_csv(prices := tmp_path / "prices.csv")
    labels.to_csv(path := tmp_path / "moods.csv")
    result = run(prices, labels=path, hold="<B>WILD</b>=0")
    assert result.start == BARS.index[200]
    assert result.regimes["bars"].to_dict() == {"Calm": 209, "=calm2": 120, "<b>wild</b>": 170}
    assert result.holdings == {"Calm": {"prices": 1}, "=calm2": {"prices": 1}, "<b>wild</b>": {}}
    result.save(tmp_path / "out")
    assert ",'=calm2," in (tmp_path / "out" / "bars.csv").read_text()
    both = compare(prices, labels=[path, f"other={path}"], hold="<b>wild</b>=0")
    assert both.rows["total_return"][["moods", "other"]].tolist() == pytest.approx(
        [result.summary.loc["total_return", "strategy"]] * 2
    )
    for page in (result.to_html(), both.to_html()):
        assert ("<b>wild" in page, "wild" in page) == (False, True)


def test_a_stale_series_is_never_used_in_silence():
    result = run(BARS, signal_from=GOLD["close"].drop(GOLD.index[300:340])[:600])
    (holed,), (stale,) = of_kind(result, "series_has_holes"), of_kind(result, "stale_series")
    assert f"between {GOLD.index[299]:%F} and {GOLD.index[340]:%F}" in holed
    assert f"ends on {GOLD.index[639]:%F}" in stale
    assert not of_kind(run(BARS, signal_from=COIN), "series_has_holes", "stale_series")


@pytest.mark.quick_cases("run---hold *", "run---feed *")
@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--feed b.csv", "would have no effect"),
        ("--feed b.csv --hold bear=c:1", "Unknown series in --hold 'c'"),
        ("--hold bare=0", "Did you mean 'bear'"),
        ("--hold bear", "must be REGIME=WEIGHT"),
        ("--hold bear=0 --hold BEAR=1", "twice"),
        ("--feed A=b.csv --hold bear=a:1", "Two series are named"),
        ("--signal-from a=b.csv", "Two series are named"),
        ("--signal-from late.csv", "do not overlap"),
        ("--feed late.csv --hold bear=late:1", "do not overlap"),
        ("--signal-bars 1d", "no effect"),
        ("--signal-bars fortnight", "is no size"),
        ("--labels a.csv:close", "more than 20"),
        ("--feed weeks.csv --hold bear=weeks:1", "cannot be held"),
    ],
)
@pytest.mark.parametrize("command", ["run", "compare"])
def test_bad_input(command, arguments, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    frames = {
        "a": BARS,
        "b": BONDS,
        "late": GOLD.shift(freq="4000D"),
        "weeks": GOLD.resample("W-FRI").agg(RULES),
    }
    for name, frame in frames.items():
        frame.to_csv(f"{name}.csv")
    result = cli(command, "a.csv", *arguments.split())
    assert (result.exit_code, result.stderr.count("\n"), words in result.stderr) == (2, 1, True), (
        result.stderr
    )


@pytest.mark.quick_cases("W-MON-default")
@pytest.mark.parametrize("mode", ["default", "step", "no-preload"])
@pytest.mark.parametrize("rule", ["D", "W-MON", "MS"])
def test_the_same_works_in_a_users_cerebro(mode, rule):
    index = COIN.resample(rule, label="left", closed="left").agg(RULES)
    cerebro = bt.Cerebro(stdstats=False, **MODES[mode])
    for name, frame in {"prices": BARS, "bonds": BONDS, "index": index}.items():
        cerebro.adddata(PriceFeed(dataname=frame[: BARS.index[-1]]), name)
    cerebro.broker = Broker()
    cerebro.addstrategy(
        RegimeStrategy,
        signal_from="index",
        hold={"bear": {"bonds": 1}},
        detector="sma",
        **QUICK["params"],
    )
    cerebro.run()
    shell = run(
        BARS, feeds={"bonds": BONDS}, signal_from=index, hold="bear=bonds:1", start="2000", **QUICK
    )
    assert cerebro.broker.getvalue() == pytest.approx(shell.bars["equity"].iloc[-1], rel=1e-9)


@pytest.mark.quick_cases("default", "exactbars")
@pytest.mark.parametrize("mode", MODES)
def test_the_indicator_of_labels_is_the_same_in_every_mode(mode):
    labels, seen = (
        pd.Series([1, -1, 0] * 8, pd.date_range("2000-03", periods=24, freq="MS"), name="regime"),
        [],
    )

    class Reading(bt.Strategy):
        def __init__(self):
            self.given = LabelSignal(labels=labels)

        def next(self):
            seen.append([line[0] for line in self.given.lines])

    cerebro = cerebro_with(BARS, **MODES[mode])
    cerebro.addstrategy(Reading)
    cerebro.run()
    np.testing.assert_array_equal(seen, signal_table(BARS, labels=labels).lines)


class Following(TargetWeightStrategy):
    def target_weight(self):
        return float(self.data1.close[0] > self.data1.open[0])


@pytest.mark.parametrize(("bars", "rule"), [(BARS, "W-SUN"), (hours(30), "3h")])
def test_a_longer_bar_that_is_stamped_at_its_start_is_refused(bars, rule):
    def final_value(longer, **params):
        cerebro = cerebro_with(bars)
        cerebro.adddata(PriceFeed(dataname=longer.agg(RULES).dropna(), **params))
        cerebro.addstrategy(Following)
        cerebro.run()
        return cerebro.broker.getvalue()

    with pytest.raises(ValueError, match="closes later"):
        final_value(bars.resample(rule, label="left", closed="left"))
    at_end = {"rule": rule, "label": "right", "closed": "right"}
    told = final_value((bars * 2).resample(**at_end), stamped_at_end=True)
    assert final_value(bars.resample(**at_end)) == told != 10_000


class Peeking(bt.Strategy):
    params = {"ahead": 1, "line": "close"}

    def next(self):
        line = getattr(self.data1, self.p.line)
        if len(self.data1) > 1 and self.data1.datetime.date() < BARS.index[100].date():
            self.order_target_size(target=int(line[self.p.ahead] > line[self.p.ahead - 1]))


@pytest.mark.thorough
@pytest.mark.parametrize(
    "other",
    [GOLD, COIN, GOLD[20:], GOLD.resample("W-MON").agg(RULES)],
    ids=["same", "weekends", "late", "weeks"],
)
def test_an_audit_changes_every_feeds_future(other):
    options = {"feeds": other.assign(pe=other["close"] / 7), "end": BARS.index[120], "cuts": 5}
    assert audit(Peeking, BARS, params={"ahead": 0}, **options).passed
    for line in ("close", "pe"):
        assert audit(Peeking, BARS, params={"line": line}, **options).verdict == "look-ahead"


@pytest.mark.thorough
@pytest.mark.parametrize("given", ["signal_from", "labels"])
def test_an_audit_would_see_another_series_used_too_soon(given, monkeypatch):
    series = {
        "signal_from": COIN,
        "labels": (COIN["close"].diff() > 0).map({True: "bull", False: "bear"}),
    }
    options = {given: series[given], "end": BARS.index[99], "cuts": 6, "feeds": FEEDS, "hold": HOLD}
    options |= QUICK if given == "signal_from" else {}
    assert audit("regime", BARS, **options).passed

    def a_bar_early(values, *rest):
        return SignalLines({name: np.roll(line, -1) for name, line in values.items()}, *rest)

    monkeypatch.setattr(clock, "known_rows", lambda *arguments: known_rows(*arguments) + 1)
    monkeypatch.setattr(given_labels, "SignalLines", a_bar_early)
    assert audit("regime", BARS, **options).verdict == "look-ahead"


@pytest.mark.quick_cases("ledger")
@ENGINES
def test_shares_bonds_and_gold_equal_the_plain_ledger(market_data, engine):
    paths = [market_data / "daily" / f"{name}.csv" for name in ("SPY_1993_2026", "TLT", "GLD")]
    hold = ["bull=SPY:1.2,TLT:-0.2", "bear=SPY:-0.3,TLT:0.8,GLD:0.4"]
    terms = {"risk_free": 0.02, "borrow_bps": 50, "start": "2018", "engine": engine}
    result = run(f"SPY={paths[0]}", feeds=paths[1:], hold=hold, **terms)
    times, weights = result.bars.index, {1: [1.2, -0.2, 0], 0: [1, 0, 0], -1: [-0.3, 0.8, 0.4]}
    rates = 1.02 ** (np.diff(times) / np.timedelta64(1, "D") / 365.25) - 1
    frames, targets = (
        [load_prices(one).loc[times] for one in paths],
        result.bars["regime"].map(weights),
    )
    expected = portfolio_ledger(frames, targets.tolist(), 1e5, 5e-4, rates, 0.005)
    np.testing.assert_allclose(result.bars["equity"], expected, rtol=1e-9)


def test_series_in_two_zones_are_refused_until_they_are_read_on_one_clock():
    bars = hours(40).tz_localize("America/New_York")
    for options in (
        {"signal_from": bars.tz_convert("UTC")},
        {"feeds": bars.tz_convert("UTC"), "hold": "bear=feed1:1"},
    ):
        with pytest.raises(ValueError, match="another zone"):
            run(bars, **options)
    together = run(bars, signal_from=bars.tz_convert("UTC"), timezone="America/New_York")
    pd.testing.assert_frame_equal(together.bars, run(bars).bars)
    assert of_kind(run(bars, signal_from=hours(40)), "time_zone_assumed")


def test_a_feed_whose_bars_straddle_the_traded_ones_cannot_be_held():
    with pytest.raises(ValueError, match="do not open and close with"):
        run(hours(40), feeds=hours(40).shift(freq="30min"), hold="bear=feed1:1")


def test_a_longer_bar_waits_for_the_last_of_its_parts():
    weeks = random_walk([(60, 0, 0.03)], freq="W-MON")
    changed = [
        weeks.mul(np.where(weeks.index == "2000-07-31", factor, 1), axis=0) for factor in (2, 0.5)
    ]
    one, other = (
        signal_table(BARS, signal_from=one, signal_bars="1mo", **QUICK).lines["regime"]
        for one in changed
    )
    assert (one - other).abs().idxmax() == pd.Timestamp("2000-08-07")


@pytest.mark.parametrize(
    "dates", [["2000-01", "2000-04"], ["2000-01-01", "2000-04-01", "2000-05-01"]]
)
def test_months_are_months_even_as_a_list_of_changes(dates, tmp_path):
    rows = (f"{date},{label}" for date, label in zip(dates, ["bull", "bear", "flat"], strict=False))
    (path := tmp_path / "months.csv").write_text("\n".join(["date,label", *rows]))
    assert signal_table(BARS, labels=path).lines["regime"].idxmin() == pd.Timestamp("2000-05-01")
