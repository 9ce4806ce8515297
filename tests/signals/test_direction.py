"""`DirectionSignal`, the direction strategy, and what must hold for every registered model."""

import math
import pickle

import backtrader as bt
import numpy as np
import pandas as pd
import pytest
from river import linear_model, preprocessing

from driftrader.backtests import run, signal_table
from driftrader.data_feeds import random_walk
from driftrader.signals import DirectionModel, DirectionSignal
from driftrader.signals.predictors import MODELS, RCARF
from driftrader.signals.predictors.registry import model_parameters
from tests.helpers import MODES, bars_of, cerebro_with, cli
from tests.ledger import ledger

SMOOTH = random_walk([(150, 0.004, 0.01), (120, -0.005, 0.01), (80, 0.004, 0.01)], seed=4)
TICKS = (SMOOTH / 3).round(0)  # Most closes are unchanged.
LINES = ["direction", "probability", "drift"]


def small(name):
    sizes = {"n_models": 4, "n_trees": 3, "train_size": 20, "train_step": 10, "chunk": 20}
    sizes |= {"min_leaf": 3, "folds": 4}
    return {key: value for key, value in sizes.items() if key in model_parameters(name)}


def backtest(bars, name):
    return run(bars, model=name, params=small(name), start=bars.index[60], short=True)


def lines_of(bars, name, pickling=False):
    model, lines = DirectionModel(name, **small(name)), []
    for position, bar in enumerate(bars.itertuples()):
        if pickling and position % 41 == 5:
            model = pickle.loads(pickle.dumps(model))
        lines.append(model.update(bar.Index.toordinal(), bar.high, bar.low, bar.close))
    return pd.DataFrame(lines, bars.index, LINES, dtype=float)


@pytest.mark.quick_cases("rcarf-ticks")
@pytest.mark.parametrize("bars", [SMOOTH, TICKS], ids=["smooth", "ticks"])
@pytest.mark.parametrize("name", MODELS)
class TestEveryModel:
    def test_later_bars_change_nothing_earlier(self, name, bars):
        whole = backtest(bars, name).bars.loc[: bars.index[249]]
        for following in (bars[:0], bars[249:250].shift(freq="D"), bars[250:] * 3):
            earlier = backtest(pd.concat([bars[:250], following]), name).bars[: len(whole)]
            pd.testing.assert_frame_equal(earlier, whole, check_exact=True, check_freq=False)

    def test_the_unit_of_price_does_not_matter(self, name, bars):
        one, scaled = (backtest(bars * unit, name) for unit in (1, 1024))
        assert len(one.trades) > 0
        same = [*LINES, "target", "equity"]
        pd.testing.assert_frame_equal(one.bars[same], scaled.bars[same], rtol=1e-9)

    def test_pickling_in_mid_stream_changes_nothing(self, name, bars):
        assert lines_of(bars, name, pickling=True).equals(lines_of(bars, name))

    def test_a_missing_price_is_as_if_the_bar_were_not_there(self, name, bars):
        gaps = bars.index[[100, 101, 200]]
        lines = lines_of(bars.assign(close=bars["close"].mask(bars.index.isin(gaps))), name)
        assert lines.drop(gaps).equals(lines_of(bars.drop(gaps), name))
        assert lines.loc[gaps].to_numpy().tolist() == [[0, 0.5, 0]] * 3


@pytest.mark.parametrize("name", MODELS)
def test_flat_prices_give_no_signal_and_no_alarm(name):
    first = 35 + {"icm": 20, "icm-ensemble": 10, "awe": 20}.get(name, 0)
    lines = lines_of(bars_of([12.3] * 100), name)
    assert lines[first:].to_numpy().tolist() == [[0, 0.5, 0]] * (100 - first)


@pytest.mark.thorough
def test_a_random_walk_cannot_be_predicted_and_a_pattern_can():
    walk = random_walk([(4000, 0, 0.01)], seed=1)
    assert abs(run(walk, model="rcarf").direction["hit_rate"] - 0.5) < 3 * 0.5 / math.sqrt(3750)
    waves = bars_of(100 + 5 * np.sin(np.arange(1000) / 3))
    assert run(waves, model="rcarf").direction["hit_rate"] > 0.9


class Reader(bt.Strategy):
    params = {"model": "no-change"}

    def __init__(self):
        self.signal = DirectionSignal(self.data, model=self.p.model)
        self.seen = []

    def next(self):
        self.seen.append([line[0] for line in self.signal.lines])


@pytest.mark.quick_cases("step", "exactbars")
@pytest.mark.parametrize("mode", MODES)
def test_the_same_lines_in_every_mode(mode):
    cerebro = cerebro_with(SMOOTH, **MODES[mode])
    cerebro.addstrategy(Reader, model="rcarf")
    assert (
        cerebro.run()[0].seen == signal_table(SMOOTH, model="rcarf").lines[35:].to_numpy().tolist()
    )


def test_one_of_rivers_pipelines_is_cloned_and_works():
    pipeline = preprocessing.StandardScaler() | linear_model.LogisticRegression()
    result = run(SMOOTH, model=pipeline)
    assert result.name == "direction (Pipeline)"
    assert result.bars["probability"].nunique() > 200
    assert not pipeline["LogisticRegression"].weights


def test_a_seed_that_is_given_replaces_an_instances_own():
    forest = RCARF(3, seed=7)
    own, same, other = (
        run(SMOOTH, model=forest, seed=seed).bars["probability"] for seed in (None, 7, 1)
    )
    assert own.equals(same)
    assert not own.equals(other)


def test_no_change_repeats_the_last_move_and_its_hit_rate_is_counted_plainly():
    result = run(TICKS, model="no-change", start=TICKS.index[60])
    moves = np.sign(TICKS["close"].diff()).replace(0, np.nan)
    assert result.bars["direction"].tolist() == moves.ffill()[60:].tolist()
    following = moves[61:].dropna()
    assert result.direction["predictions"] == len(following)
    assert (
        result.direction["hit_rate"]
        == (following == moves.dropna().shift()[following.index]).mean()
    )
    assert result.direction["majority_rate"] == pytest.approx(
        following.value_counts(normalize=True).max()
    )


@pytest.mark.parametrize(("margin", "min_hold"), [(0, 0), (0.15, 0), (0.02, 12)])
def test_the_margin_and_the_holding_time(margin, min_hold):
    result = run(SMOOTH, model="arf", short=True, params={"margin": margin, "min_hold": min_hold})
    targets, held_for = [0], math.inf
    for chance in result.bars["probability"]:
        wanted = 1 if chance > 0.5 + margin else -1 if chance < 0.5 - margin else targets[-1]
        targets.append(wanted if held_for >= min_hold else targets[-1])
        held_for = held_for + 1 if targets[-1] == targets[-2] else 1
    assert result.bars["target"].tolist() == targets[1:]
    np.testing.assert_allclose(
        result.bars["equity"], ledger(result.bars, targets[1:], 100_000, 0.0005)
    )


@pytest.mark.parametrize("terms", [{}, {"short": True, "risk_free": 0.05, "borrow_bps": 99}])
def test_at_the_break_even_cost_nothing_is_earned(terms):
    cost = run(SMOOTH, model="no-change", **terms).direction["break_even_bps"]
    assert cost > 0
    even = run(SMOOTH, model="no-change", cost_bps=cost, **terms)
    assert even.summary.loc["total_return", "strategy"] == pytest.approx(0, abs=1e-8)


def test_from_the_shell(tmp_path):
    SMOOTH.to_csv(path := tmp_path / "prices.csv")
    shown = cli("run", path, "--model", "arf", "--set", "preset=ultra", "--out", tmp_path).stdout
    assert all(words in shown for words in ("direction (arf)", "majority class", "breaks even"))
    assert set(LINES) < set(pd.read_csv(tmp_path / "bars.csv"))
    assert cli("signals", path, "--model", "hat").stdout.startswith(
        "time,direction,probability,drift\n"
    )
    for arguments, message in [
        ("run --model rcraf", "Did you mean 'rcarf'?"),
        ("run --model arf --set n_modls=3", "Did you mean 'n_models'?"),
        ("run --model arf --set margin=1", "margin must be"),
        ("run --model arf --strategy regime", "--model has no effect on regime"),
        ("signals --model arf --detector sma", "not both"),
    ]:
        result = cli(*arguments.split(), path)
        assert (result.exit_code, message in result.stderr) == (2, True)


@pytest.mark.parametrize(("name", "rows"), [("icm", 300), ("icm-ensemble", 100)])
def test_a_batch_learners_window_starts_with_its_first_prediction(name, rows):
    result = run(SMOOTH, model=name, params={"n_trees": 3})
    assert result.start == SMOOTH.index[35 + rows]
    assert result.bars["direction"].iloc[0] != 0
    assert any("so the start moved" in note for note in result.notes)


def test_a_model_that_mostly_abstains_is_noted():
    def is_noted(name):
        notes = run(SMOOTH, model=name, params=small(name) | {"min_leaf": 20}).notes
        return any("neither a rise nor a fall" in note for note in notes)

    assert (is_noted("awe"), is_noted("icm")) == (True, False)
