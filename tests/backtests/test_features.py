"""`--feature` and `horizon` in the commands."""

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LogisticRegression

from driftrader.backtests import BacktestError, audit, compare, evaluate, run, signal_table
from driftrader.backtests.simulation.market import features
from driftrader.data_feeds import DataError, random_walk
from driftrader.detectors import ParameterError
from tests.helpers import cli
from tests.notes import of_kind

BARS = random_walk([(700, 0, 0.01)], seed=5)
NOISE = np.random.default_rng(0).normal(size=len(BARS))
ALONE = {"features": "none", "n_models": 5}


def planted(horizon=1):
    """It knows about half of the move that is to come."""
    move = np.log(BARS["close"]).diff(horizon).shift(-horizon)
    return (move / move.std() + NOISE).rename("hint")


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def hit_rate(feature, **params):
    result = run(
        BARS, model="rcarf", extra_features=feature, params=ALONE | params, engine="ledger"
    )
    return result.direction["hit_rate"]


def test_a_feature_that_leads_is_learned_and_one_that_is_a_bar_late_is_not():
    assert hit_rate(planted()) > 0.68
    assert hit_rate(planted().shift()) < 0.56


def test_a_horizon_is_learned_and_scored_over_its_own_bars():
    assert hit_rate(planted(5), horizon=5) > 0.68 > hit_rate(planted(5))
    result = run(BARS, model="no-change", params={"horizon": 5}, engine="ledger")
    moves = np.sign(BARS["close"].diff(5))
    right = (moves == moves.shift(-5))[result.start : BARS.index[-6]]
    assert result.direction["hit_rate"] == pytest.approx(right.mean())


def test_a_column_a_file_and_a_series_are_one_feature_in_either_engine():
    BARS.assign(**{"My Hint": planted()}).to_csv("all.csv")
    pd.DataFrame({"other": NOISE, "hint": planted()}).to_csv("hints.csv")
    keywords = {"model": "rcarf", "params": {"n_models": 3}}
    expected = run(BARS, extra_features=planted(), engine="ledger", **keywords).bars["equity"]
    for feature in ("my hint", "hints.csv:hint"):
        found = run("all.csv", extra_features=feature, **keywords).bars["equity"]
        np.testing.assert_allclose(found, expected, rtol=1e-9)
    table = compare(BARS, models="rcarf:n_models=3", extra_features=planted(), start="2001-12-10")
    own = run(BARS, extra_features=planted(), start="2001-12-10", engine="ledger", **keywords)
    np.testing.assert_allclose(table.tables[0].equity["rcarf:n_models=3"], own.bars["equity"])
    assert not np.allclose(run(BARS, engine="ledger", **keywords).bars["equity"], expected)


@pytest.mark.thorough
@pytest.mark.parametrize("horizon", [1, 2, 7])
@pytest.mark.parametrize(("freq", "first_known"), [("B", "2002-03-01"), ("MS", "2002-04-01")])
def test_later_values_change_no_earlier_label(horizon, freq, first_known):
    times = pd.date_range("1999-06", "2003", freq=freq)
    values = pd.Series(np.random.default_rng(1).normal(size=len(times)), times)
    later = BARS.mul(np.where(BARS.index >= first_known, 1 + np.abs(NOISE), 1), axis=0)
    one, other, third = (
        signal_table(bars, model="dwm-nb", extra_features=own, params={"horizon": horizon}).lines
        for bars, own in [
            (BARS, values),
            (BARS, values.where(times < "2002-03-01", 9 - values)),
            (later, values),
        ]
    )
    before = one.index < first_known
    assert one[before].equals(other[before])
    assert one[before].equals(third[before])
    assert not one.equals(other)


@pytest.mark.thorough
@pytest.mark.parametrize("horizon", [1, 4])
def test_an_audit_passes_and_would_find_a_feature_that_comes_too_soon(monkeypatch, horizon):
    keywords = {"model": "hat", "extra_features": planted(), "cuts": 4, "end": "2000-12"}
    keywords["params"] = {"features": "none", "horizon": horizon}
    assert audit("direction", BARS, **keywords).verdict == "passed"
    in_time = features.values_by
    monkeypatch.setattr(features, "values_by", lambda rows, *rest: in_time(rows + 1, *rest))
    assert audit("direction", BARS, **keywords).verdict == "look-ahead"


@pytest.mark.thorough
@pytest.mark.parametrize("model", ["hat", "rcarf", LogisticRegression()])
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_gaps_are_missing_and_are_counted(model):
    gappy = (100 + planted()).where(np.arange(len(BARS)) % 4 > 0)[50:]
    result = run(BARS, model=model, extra_features=[gappy, "volume"], engine="ledger")
    notes = of_kind(result, "feature_missing")
    assert any("hint is missing on 213 of 700 bars, from 2000-01-03" in note for note in notes)
    assert result.direction["hit_rate"] > 0.55


def test_a_series_that_has_ended_does_not_stand_for_ever():
    lines = signal_table(BARS, model="rcarf", extra_features=planted()[:400], params=ALONE).lines
    assert lines["direction"][390:405].all()
    assert not lines["direction"][405:].any()


@pytest.mark.quick_cases("return")
@pytest.mark.parametrize("form", ["return", "price", "index"])
def test_the_future_gets_a_warning_and_is_not_believed(form):
    closes = BARS["close"]
    leak = {"return": closes.pct_change(), "price": closes, "index": 7 * closes}[form].shift(-1)
    result = run(BARS, model="hat", extra_features=leak, engine="ledger")
    assert of_kind(result, "feature_foretells")
    assert of_kind(evaluate(BARS, "hat", extra_features=leak), "feature_foretells")
    honest = run(BARS, model="hat", extra_features=[planted(), leak.shift()], engine="ledger")
    assert not of_kind(honest, "feature_foretells", "sees_the_future")
    if form == "return":
        assert "Do not believe" in result.answer


def test_evaluate_learns_a_label_only_after_its_horizon():
    """The last label overlaps the next, so learning it at once would mostly be right."""
    moves = np.sign(BARS["close"].diff(10)).shift(-10).dropna()[35:]
    result = evaluate(BARS, "no-change", params={"horizon": 10})
    expected = (moves == moves.shift(10))[10:].mean()
    assert result.summary["accuracy"].item() == pytest.approx(expected)
    found = evaluate(BARS, "hat", extra_features=planted(), params={"features": None})
    assert found.summary["accuracy"].item() > 0.68


@pytest.mark.thorough
def test_a_changed_feature_is_not_resumed():
    keywords = {"models": "hat", "out": "results", "luck": False}
    compare(BARS, extra_features=planted(), **keywords)
    assert compare(BARS, extra_features=planted(), **keywords).tables[0].resumed
    assert not compare(BARS, extra_features=-planted(), **keywords).tables[0].resumed


@pytest.mark.thorough
def test_each_market_has_its_own_column():
    markets = {"a": BARS.assign(hint=planted()), "b": BARS.assign(hint=NOISE)}
    result = run(markets, model="hat", extra_features="hint", params={"features": "none"})
    returns = result.markets["strategy"]["total_return"]
    for name, bars in markets.items():
        own = run(bars, model="hat", extra_features="hint", params={"features": "none"})
        assert returns[name] == pytest.approx(own.summary["strategy"]["total_return"])
    assert returns["a"] != returns["b"]


@pytest.mark.parametrize(
    ("keywords", "error", "message"),
    [
        ({"extra_features": "volume"}, BacktestError, "without a classifier"),
        ({"extra_features": "volume", "learner": "lr"}, BacktestError, "without a classifier"),
        ({"extra_features": "pe", "model": "hat"}, BacktestError, "no column of numbers"),
        ({"extra_features": "pe.csv:x", "model": "hat"}, DataError, "no such file"),
        ({"extra_features": ["low", "Low"], "model": "hat"}, BacktestError, "Two features"),
        ({"params": {"features": None}, "model": "hat"}, ParameterError, "nothing to learn"),
        ({"params": {"horizon": 0}, "model": "hat"}, ParameterError, "horizon"),
    ],
)
def test_what_cannot_work_is_refused(keywords, error, message):
    for command in (run, signal_table):
        with pytest.raises(error, match=message):
            command(BARS, **keywords)


@pytest.mark.thorough
def test_the_flag_is_in_every_command_that_takes_a_model():
    BARS.to_csv("a.csv")
    planted().resample("MS").mean().to_csv("monthly.csv")
    for command in (["run"], ["signals"], ["evaluate"], ["compare"], ["audit", "direction"]):
        more = ["--cuts", "4", "--end", "2000"] if "audit" in command else []
        done = cli(*command, "a.csv", "--model", "hat", "--feature", "monthly.csv:hint", *more)
        assert done.exit_code == 0, done.stderr
        assert "monthly:hint: The value dated" in done.stderr


def test_a_week_has_the_features_of_its_last_day():
    def lines(bars, **more):
        keywords = {"model": "dwm-nb", "extra_features": "hint", "params": {"features": None}}
        return signal_table(bars, **keywords, **more).lines["probability"].dropna()

    days = BARS.assign(hint=NOISE)
    weeks = lines(days.resample("W-FRI").last())
    np.testing.assert_allclose(lines(days, signal_bars="1w")[weeks.index], weeks)


def test_overlapping_labels_count_once_in_the_z_test():
    result = evaluate(BARS, ["majority", "no-change"], params={"horizon": 20})
    shares, rows = result.summary["accuracy"], len(result.data.labels) // 20
    counts = rows * result.summary["coverage"]
    expected = np.ptp(shares.to_numpy()) / np.sqrt(shares * (1 - shares) / counts).sum()
    assert result.z_tests["z"].item() == pytest.approx(expected)
