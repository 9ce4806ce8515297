"""What the charts draw is what happened."""

import math
import re
from collections import Counter
from itertools import groupby

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from driftrader.backtests import compare, evaluate, run, run_factors, study
from driftrader.backtests.reports import thinning
from driftrader.backtests.reports.returns import drawdown, period_returns
from driftrader.detectors import ConformalMartingale
from driftrader.detectors.inputs import INPUTS
from driftrader.detectors.registry import default_watch
from driftrader.signals.predictors import ICM
from tests.backtests.reports.long_run import busy_run
from tests.backtests.reports.reading import charts_of, named, series_of
from tests.helpers import boom_and_crash

BARS = boom_and_crash()
REGIMES = {"bull": 1, "flat": 0, "bear": -1}


@pytest.fixture(scope="module")
def result():
    return run(BARS, detector="minps", short=True)


def stretches(count, most):
    width = math.ceil(count / most)
    return [range(first, min(first + width, count)) for first in range(0, count, width)]


@given(
    st.lists(st.integers(-9, 9) | st.just(math.nan), min_size=1, max_size=90), st.integers(5, 40)
)
def test_thinning_keeps_each_stretchs_ends_extremes_and_gap(values, most):
    expected = set(range(len(values))) if len(values) <= most else set()
    for part in stretches(len(values), most // 5):
        known = [i for i in part if not math.isnan(values[i])]
        expected |= {part[0], part[-1], *[i for i in part if i not in known][:1]}
        if known:
            expected |= {pick(known, key=values.__getitem__) for pick in (min, max)}
    assert thinning.extremes(np.array(values, float), most).tolist() == sorted(expected)
    assert len(expected) <= most


@given(st.sets(st.integers(0, 99)), st.integers(1, 30))
def test_no_stretch_with_an_event_is_left_empty(events, most):
    firsts = [min(found) for part in stretches(100, most) if (found := events & set(part))]
    events = np.array(sorted(events), int)
    kept = events[thinning.spaced(events, 100, most)].tolist()
    assert kept == (firsts if len(events) > most else events.tolist())


@given(st.lists(st.sampled_from([-1, 0, 1, 9]), min_size=1, max_size=60), st.integers(1, 30))
def test_spells_are_exact_or_else_the_most_frequent_label(labels, most):
    expected, too_many = labels, len(list(groupby(labels))) > most
    if too_many:
        counts = [Counter(sorted(labels[i] for i in part)) for part in stretches(len(labels), most)]
        expected = [one.most_common(1)[0][0] for one in counts for _ in range(one.total())]
    starts, values, merged = thinning.spells(np.where(np.equal(labels, 9), np.nan, labels), most)
    drawn = np.repeat(np.nan_to_num(values, nan=9), np.diff([*starts, len(labels)]))
    assert (drawn.tolist(), merged) == (expected, too_many)


def compounded(equity, key):
    growth = {}
    for time, before, after in zip(equity.index[1:], equity[:-1], equity[1:], strict=True):
        growth[key(time)] = growth.get(key(time), 1) * after / before
    return {period: one - 1 for period, one in growth.items()}


def test_the_calendar_compounds_each_bars_return(result):
    equity = result.bars["equity"]
    months = compounded(equity, lambda time: (time.year, time.month))
    years, held = (compounded(result.bars[s], lambda t: t.year) for s in ("equity", "benchmark"))
    assert period_returns(equity, "M").tolist() == pytest.approx(list(months.values()))
    table = result.to_html().split("Returns by month and year")[1].split("</table>")[0]
    shown = [re.findall(r">([^<]*)</td>", row) for row in table.split("<tr>")[2:]]
    assert shown == [
        [
            str(year),
            *(f"{months[year, m]:z.1%}" if (year, m) in months else "" for m in range(1, 13)),
            *(f"{one[year]:z.1%}" for one in (years, held)),
        ]
        for year in years
    ]


def test_a_month_with_only_the_first_decision_or_no_equity_has_no_return():
    times = pd.to_datetime(["2020-12-31", "2021-01-29", "2021-03-01", "2021-04-01"])
    returns = period_returns(pd.Series([100.0, 110.0, 0.0, 0.0], times), "M")
    assert list(map(str, returns.index)) == ["2021-01", "2021-03", "2021-04"]
    assert returns.tolist() == pytest.approx([0.1, -1, math.nan], nan_ok=True)


def test_a_runs_charts_hold_its_bars_and_trades(result):
    equity, price, depth, profit = charts_of(result.to_html())
    bars, trades = result.bars, result.trades
    assert series_of(named(price, "close")).to_dict() == bars["close"].to_dict()
    assert list(series_of(named(price, "alarms")).index) == list(bars.index[bars["drift"] == 1])
    for side in ("buy", "sell"):
        expected = trades["price"][trades["side"] == side]
        assert series_of(named(price, side)).to_dict() == expected.to_dict()
    for name in ("bull", "bear"):
        shaded = series_of(named(price, name)).groupby(level=0).last().asof(bars.index)
        assert shaded.tolist() == (bars["regime"] == REGIMES[name]).tolist()
    assert equity["layout"]["yaxis"]["type"] == "log"
    sides = {"regime": ("equity", "strategy"), "buy-and-hold": ("benchmark", "benchmark")}
    for name, (column, side) in sides.items():
        values = bars[column].tolist()
        assert named(equity, name)["y"] == values
        falls = [value / max(values[: bar + 1]) - 1 for bar, value in enumerate(values)]
        assert named(depth, name)["y"] == pytest.approx(falls)
        assert min(falls) == pytest.approx(result.summary[side]["max_drawdown"])
    assert named(profit, "profit")["x"] == result.regimes["pnl"].tolist()


@pytest.mark.thorough
def test_a_million_busy_bars_stay_small_and_keep_their_extremes():
    long = busy_run(1_000_000)
    html = long.to_html()
    assert len(html.encode()) < 15e6
    equity, price, depth, *_ = charts_of(html)
    for trace, true in [
        (named(price, "close"), long.bars["close"]),
        (named(equity, "regime"), long.bars["equity"]),
        (named(depth, "regime"), drawdown(long.bars["equity"])),
    ]:
        drawn = series_of(trace)
        assert drawn.tolist() == true[drawn.index].tolist()
        assert (drawn.min(), drawn.max(), drawn.iloc[-1]) == (true.min(), true.max(), true.iloc[-1])
    assert named(price, "alarms")["name"] == f"alarms (1,000 of {long.bars['drift'].sum():,})"
    assert "most frequent label" in html


def test_the_nights_between_a_few_sessions_are_cut_out_and_no_bar_is():
    opens = pd.date_range("2024-03-04 09:30", periods=2, freq="D")
    times = [start + pd.Timedelta(minutes=n) for start in opens for n in range(350)]
    _, price, *_ = charts_of(run(BARS.set_axis(times)).to_html())
    (night,) = price["layout"]["xaxis"]["rangebreaks"]
    assert night["values"] == ["2024-03-04T15:20:00"]
    assert pd.Timestamp(*night["values"]) + pd.Timedelta(milliseconds=night["dvalue"]) == opens[1]


def held_in_lanes(chart, name, times):
    """By lane, whether a band of that name covers the stretch that begins at each time."""
    covered = np.zeros((len(chart["layout"]["yaxis"]["tickvals"]), len(times)), bool)
    for trace in (one for one in chart["traces"] if one["name"] == name):
        for start, end, y, next_y in zip(
            trace["x"], trace["x"][1:], trace["y"], trace["y"][1:], strict=False
        ):
            if start and end and y < next_y:  # Along a band's top, and then down.
                covered[round(y)] |= (times >= start) & (times < end)
    return covered


def test_a_comparisons_lanes_hold_each_detectors_regimes():
    compared = compare(BARS, detectors=["minps", "mysd"], luck=False, jobs=1)
    (ranking,), (equity, lanes) = compared.tables, charts_of(compared.to_html())
    steady = {f"steady holding ({ranking.leader})": ranking.steady_equity}
    steady["vol-target"] = ranking.vol_target_equity
    assert {t["name"]: t["y"] for t in equity["traces"]} == ranking.equity.assign(**steady).to_dict(
        "list"
    )
    labels = ranking.regimes[:-1]
    assert [name.strip() for name in lanes["layout"]["yaxis"]["ticktext"]] == list(labels)
    for name, kind in REGIMES.items():
        assert (held_in_lanes(lanes, name, labels.index) == (labels == kind).T).all(axis=None)


@pytest.mark.thorough
def test_each_decade_ends_at_its_sum_and_each_month_shows_its_pick():
    rotation = run_factors(start="1985-01", end="2003-06")
    _, decades, lanes = charts_of(rotation.to_html())
    parts = [
        list(p) for gap, p in groupby(named(decades, "pem")["y"], lambda y: y is None) if not gap
    ]
    assert [part[0] for part in parts] == [0, 0, 0]
    assert [part[-1] for part in parts] == pytest.approx(rotation.decades["pem"].tolist())
    picks = rotation.bars
    middles = picks.index - pd.Timedelta(days=15)
    for name, direction in (("forward", 1), ("contrary", -1)):
        expected = [
            ((picks["factor"] == factor) & (picks["direction"] == direction)).tolist()
            for factor in rotation.data.returns
        ]
        assert held_in_lanes(lanes, name, middles).tolist() == expected


@pytest.mark.parametrize("delay", [0, 3])
def test_an_evaluation_records_the_window_of_each_drift(delay):
    sizes = np.random.default_rng(0).random(1700)
    table = pd.DataFrame({"size": sizes, "class": (sizes > 0.5) ^ (np.arange(1700) >= 1100)})
    found = evaluate(table, [ICM(train_size=100, n_trees=3), "majority"], delay=delay)
    (name,) = found.drifts
    assert found.drifts[name].to_dict() == {500: 0, 1000: 0, 1500: 1, 1700: 0}
    _, errors, drifts, *_ = charts_of(found.to_html())
    assert series_of(named(errors, name)).to_dict() == found.windows[name].to_dict()
    assert series_of(named(drifts, name)).to_dict() == {1500: 1}


def test_a_study_records_the_martingales_evidence_for_every_learner():
    found = study(BARS, learners=["yc", "lr"], detectors=["icm:delta=0.1", "minps"], jobs=1)
    detector, watch = ConformalMartingale(delta=0.1), INPUTS[default_watch("icm")]()
    expected = []
    for value in map(watch, BARS["close"][:-1]):
        if value is not None:
            detector.update(value)
        expected.append(math.nan if value is None else detector.evidence)
    assert max(expected[50:]) > 1
    assert len(found.evidence.columns) == 4
    cost, errors, evidence = charts_of(found.to_html())
    for name in ("yc icm:delta=0.1 data", "lr icm:delta=0.1 data"):
        assert series_of(named(evidence, name)).tolist() == pytest.approx(expected, nan_ok=True)
        trace = named(errors, name)
        assert series_of(trace).dropna().to_dict() == found.windows[name].dropna().to_dict()
        alarms = errors["traces"][errors["traces"].index(trace) + 1]
        assert list(series_of(alarms).index) == list(found.alarms[name])
    assert named(evidence, "alarm level")["y"] == [1, 1]
    points = named(cost, "lr")
    rows = found.rows.loc[points["text"]]
    assert (points["x"], points["y"]) == (rows["seconds"].tolist(), rows["mape"].tolist())
