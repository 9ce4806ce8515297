"""A prediction's position is a label like any other."""

import numpy as np
import pandas as pd
import pytest

from driftrader.backtests import BacktestError, compare, run, signal_table
from driftrader.strategies import DirectionStrategy
from tests.backtests.panels import walk
from tests.backtests.test_portfolio import OWN
from tests.notes import of_kind

BARS, OTHER = walk(1), walk(2)
PREDICTORS = {"model": {"model": "no-change"}, "learner": {"learner": "lr"}}
each_predictor = pytest.mark.parametrize("keywords", PREDICTORS.values(), ids=PREDICTORS)
each_engine = pytest.mark.parametrize("engine", ["backtrader", "ledger"])


def positions(bars, keywords):
    """Those of the strategy that trades the prediction, as labels."""
    return run(bars, **keywords, engine="ledger").bars["target"].map({1: "up", 0: "down"})


def assert_same(one, other):
    np.testing.assert_allclose(one.bars["equity"], other.bars["equity"], rtol=1e-9)
    assert len(one.trades) > 10


@pytest.mark.quick_cases("model-ledger", "learner-backtrader")
@each_engine
@each_predictor
def test_holding_nothing_when_down_is_the_strategy_itself(keywords, engine):
    assert_same(run(BARS, **keywords, hold="down=0", engine=engine), run(BARS, **keywords))
    assert_same(
        run(BARS, **keywords, hold="down=-1", engine=engine), run(BARS, **keywords, short=True)
    )


def test_until_it_first_leans_it_holds_nothing():
    terms = {"model": "majority", "feeds": {"other": OTHER}, "hold": "down=other:1"}
    for engine in ("backtrader", "ledger"):
        assert run(BARS, **terms, params={"margin": 0.4}, engine=engine).trades.empty


@pytest.mark.quick_cases("learner-ledger")
@each_engine
@each_predictor
def test_another_feed_is_held_while_it_is_down(keywords, engine):
    terms = {"feeds": {"other": OTHER}, "hold": ["down=other:0.5", "up=0.8"], "engine": engine}
    result = run(BARS, **keywords, **terms, params={"min_hold": 0, "margin": 0})
    labels = positions(BARS, keywords | {"params": {"min_hold": 0, "margin": 0}})
    assert_same(result, run(BARS, labels=labels, **terms))
    assert result.holdings == {"up": {"prices": 0.8}, "down": {"other": 0.5}}


@pytest.mark.quick_cases("model-ledger")
@each_engine
@each_predictor
def test_it_can_predict_another_series(keywords, engine):
    result = run(BARS, **keywords, signal_from=OTHER, engine=engine)
    assert_same(result, run(BARS, labels=positions(OTHER, keywords), hold="down=0"))


@each_predictor
def test_it_can_read_weeks(keywords):
    long = walk(3, bars=1400)
    terms = keywords | {"signal_bars": "1w", "params": {"min_hold": 0}}
    result = run(long, **terms)
    assert_same(result, run(long, **terms, engine="ledger"))
    assert set(result.trades.index[1:].day_name()) == {"Monday"}


@pytest.mark.thorough
@each_predictor
def test_it_filters_a_strategy_as_its_labels_would(keywords):
    keywords = keywords | {"params": {"min_hold": 3, "margin": 0}}
    result = run(BARS, **OWN, **keywords, filter=True, stress=True)
    expected = run(BARS, **OWN, labels=positions(BARS, keywords), hold="down=0", filter=True)
    assert_same(result, expected)
    assert list(result.regimes.index) == ["up", "down"]
    assert "up" in result.to_html()

    ((kind, name),) = [(k, v) for k, v in keywords.items() if k != "params"]
    table = compare(BARS, **OWN, **{f"{kind}s": name}, params=keywords["params"])
    np.testing.assert_allclose(table.tables[0].equity[name], result.bars["equity"], rtol=1e-9)
    assert "down" in table.to_html()


@pytest.mark.thorough
def test_in_a_comparison_each_signal_takes_its_own_labels():
    terms = {"feeds": {"other": OTHER}, "start": "2002"}
    hold = ["down=other:1", "bear=0.5"]
    (table,) = compare(BARS, detectors="minps", models="dwm-nb", hold=hold, **terms).tables
    own = run(BARS, model="dwm-nb", hold=hold[0], **terms)
    np.testing.assert_allclose(table.equity["dwm-nb"], own.bars["equity"], rtol=1e-9)
    own = run(BARS, detector="minps", hold=hold[1], start="2002")
    np.testing.assert_allclose(table.equity["minps"], own.bars["equity"], rtol=1e-9)


@pytest.mark.thorough
def test_a_universe_can_be_filtered_by_one_markets_direction():
    terms = OWN | {"model": "dwm-nb", "filter": True, "signal_from": OTHER}
    result = run({"a": BARS, "b": walk(3)}, **terms)
    own = run(BARS, **terms).summary["strategy"]
    pd.testing.assert_series_equal(result.markets["strategy"].loc["a"], own, check_names=False)
    assert list(result.regimes.index[:2]) == ["up", "down"]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"model": "dwm-nb", "hold": "bear=0"}, "up, down|down, up"),
        ({"model": "dwm-nb", "hold": "down=0.5", "short": True}, "--hold down"),
        (OWN | {"model": "dwm-nb"}, "add --filter"),
        (OWN | {"model": "dwm-nb", "detector": "sma", "filter": True}, "one signal"),
    ],
)
def test_what_makes_no_sense_is_refused(keywords, message):
    with pytest.raises((BacktestError, ValueError), match=message):
        run(BARS, **keywords)


def test_signals_says_when_the_latest_label_depends_on_the_start():
    days = pd.bdate_range("2001", periods=400)
    closes = pd.Series(np.exp(np.append(np.arange(300) * 0.01, 3 - np.arange(100) * 0.02)), days)
    (note,) = of_kind(signal_table(closes, detector="never"), "depends_on_start")
    assert f"bull, but bear without the first half, before {days[200]:%Y-%m-%d}." in note
    assert signal_table(closes[200:], detector="never").lines["regime"].iloc[-1] == -1
    assert not of_kind(signal_table(closes, detector="sma"), "depends_on_start")


@each_predictor
def test_the_latest_signal_is_the_position_that_is_traded(keywords):
    keywords = keywords | {"params": {"min_hold": 4}}
    bars = run(BARS, **keywords, start="2001", engine="ledger").bars[100:]
    held = bars["target"].map({1: 1, 0: -1})
    for day in bars.index[held == -bars["direction"]][[0, 5, -1]]:
        latest = signal_table(BARS, **keywords, end=day, latest=True).lines
        assert latest["regime"].item() == held[day]
    with pytest.raises(ValueError, match="min_hold"):
        signal_table(BARS, **keywords)


def test_the_hit_rate_is_of_the_series_that_is_predicted():
    keywords = {"model": "no-change", "params": {"horizon": 2}, "engine": "ledger"}
    found, own = run(BARS, signal_from=OTHER, **keywords), run(OTHER, **keywords)
    for key in ("predictions", "hit_rate"):
        assert found.direction[key] == own.direction[key]


def test_a_subclass_still_finds_its_feed_among_the_weights():
    class Half(DirectionStrategy):
        def target_weights(self, feeds):
            return {self.data: super().target_weights(feeds)[self.data] / 2}

    found = run(BARS, strategy=Half, model="no-change")
    assert_same(found, run(BARS, model="no-change", hold="up=0.5"))
