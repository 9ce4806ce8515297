"""Faults that only some of the paths through `run` and `compare` had."""

from dataclasses import replace
from pathlib import Path

import backtrader as bt
import numpy as np
import pandas as pd
import pytest
from river import dummy

from driftrader.backtests import BacktestError, RegimeAnalyzer, compare, run, signal_table
from driftrader.backtests.analysis.verdict.findings import Findings, Tried
from driftrader.backtests.experiment.overall import with_a_portfolio, without_a_portfolio
from driftrader.data_feeds import random_walk
from driftrader.detectors import ParameterError
from tests.backtests.panels import mixed
from tests.helpers import bars_of, cerebro_with
from tests.notes import kinds_of, of_kind

A, B = (random_walk([(700, 0.0005, 0.01)], seed=seed) for seed in (1, 2))


def with_late_ranges(bars):
    """Its highs and lows reach to the next close."""
    following = bars["close"].shift(-1).ffill()
    ends = pd.concat([bars["open"], bars["close"], 3 * following - 2 * bars["close"]], axis=1)
    return bars.assign(high=ends.max(axis=1), low=ends.min(axis=1))


def with_a_leak(bars):
    return bars.assign(leak=bars["close"].pct_change().shift(-1).fillna(0))


@pytest.mark.quick_cases("*ranges_foretell-no-change")
@pytest.mark.parametrize("model", ["no-change", "majority", dummy.NoChangeClassifier])
@pytest.mark.parametrize(
    ("spoil", "flags", "kind"),
    [
        (with_late_ranges, {}, "ranges_foretell"),
        (with_a_leak, {"extra_features": "leak"}, "feature_foretells"),
    ],
)
def test_a_model_that_reads_no_features_cannot_see_the_future(model, spoil, flags, kind):
    markets = {"A": with_a_leak(A).assign(leak=0.0), "B": spoil(B)}
    result = run(markets, model=model, engine="ledger", **flags)
    plain = run({"A": A, "B": B}, model=model, engine="ledger")
    assert result.answer == plain.answer
    assert [note.markets for note in of_kind(result, kind)] == [("B",)]
    assert not of_kind(result, "sees_the_future")
    assert not of_kind(run(markets["B"], model=model, engine="ledger", **flags), "sees_the_future")


def test_a_model_that_does_read_them_is_doubted_and_the_market_is_named():
    markets = {"A": A, "B": with_late_ranges(B)}
    for result in (run(markets, model="hat", engine="ledger"), compare(markets, models="hat")):
        assert "do not believe" in result.answer
        assert [len(note.markets) for note in of_kind(result, "sees_the_future")] == [1]
        assert of_kind(result, "sees_the_future")[0].startswith("B: ")


@pytest.mark.thorough
def test_a_filter_does_not_hide_that_its_strategy_sees_the_future():
    flags = {"strategy": "direction", "params": {"model": "hat"}, "extra_features": "leak"}
    result = run({"A": with_a_leak(A), "B": with_a_leak(B)}, filter=True, **flags)
    assert "do not believe how direction did" in result.answer
    assert of_kind(result, "sees_the_future")


@pytest.mark.quick_cases("*each market*")
@pytest.mark.parametrize(
    ("flags", "source"),
    [
        ({"signal_bars": "1w"}, "each market in 1w"),
        ({"signal_from": ("index", A)}, "index"),
        ({"signal_from": ("A", A), "signal_bars": "1w"}, "A in 1w"),
    ],
)
def test_a_universes_signal_is_not_named_after_its_first_market(flags, source):
    markets, flags = {"A": A, "B": B}, flags | {"params": {"window": 10}}
    result = run(markets, detector="sma", engine="ledger", **flags)
    assert result.name == f"regime (sma on {source})"
    assert result.settings["signal"]["source"] == source
    filtered = run(markets, strategy="buy-and-hold", filter=True, detector="sma", **flags)
    assert filtered.name == f"buy-and-hold (filtered by sma on {source})"
    assert "sma on B" not in filtered.answer
    assert ("sma on A" in filtered.answer) <= source.startswith("A")
    assert compare(markets, detectors="sma", luck=False, **flags).settings["source"] == source
    assert signal_table(markets, detector="sma", **flags).settings["signal"]["source"] == source


def test_a_reset_is_paid_for_by_the_regime_that_was_in_force():
    """With no gaps, the label at one close owns all that happens up to the next."""
    markets = {
        name: bars_of(bars["close"], bars["close"].shift().bfill())
        for name, bars in {"A": A, "B": B}.items()
    }
    days = markets["A"].index
    labels = pd.Series(np.where(np.arange(len(days)) // 9 % 2, "storm", "calm"), days)
    result = run(markets, labels=labels, hold="storm=0.5", cost_bps=100, engine="ledger")
    resets = result.trades[result.trades["cause"] == "rebalance"]
    assert set(labels.shift()[resets.index]) == {"storm", "calm"}
    expected = result.bars["equity"].diff().shift(-1).groupby(labels).sum()
    assert result.regimes["pnl"].to_dict() == pytest.approx(expected.to_dict(), rel=1e-9)


@pytest.mark.quick_cases("0.05-monthly")
@pytest.mark.parametrize("rebalance", ["monthly", "never"])
@pytest.mark.parametrize("risk_free", [0, 0.05])
def test_every_rows_profits_by_regime_add_up(rebalance, risk_free):
    """These markets start late and end early, and `jump` cannot warm up on them all."""
    flags = {"rebalance": rebalance, "risk_free": risk_free, "cost_bps": 60, "luck": False}
    grid = {"bull_weight": [1, 70]}
    table = compare(mixed(), detectors="minps", grid=grid, **flags).portfolio
    assert of_kind(table, "rival_stands_in")
    for name, details in table.details.items():
        profit = table.rows.loc[name, "final_equity"] - 100_000
        assert sum(regime["pnl"] for regime in details["regimes"]) == pytest.approx(profit), name


def test_the_interest_of_a_market_that_has_ended_is_under_no_regime():
    markets = {"goes on": A, "ends": B[:300]}
    flags = {"start": A.index[250], "engine": "ledger", "risk_free": 0.05, "cash": 2000}
    result = run(markets, rebalance="never", **flags)
    ended = run(markets["ends"], **flags | {"cash": 1000})
    years = (result.end - ended.end).days / 365.25
    interest = ended.bars["equity"].iloc[-1] * (1.05**years - 1)
    assert result.regimes.loc["unlabelled", ["bars", "pnl"]].tolist() == pytest.approx(
        [0, interest]
    )


class Windowed(bt.Strategy):
    params = {"window": 7, "size": 10}

    def next(self):
        if len(self) % self.p.window == 0:
            self.close() if self.position else self.buy(size=self.p.size)


@pytest.mark.parametrize("is_filtered", [False, True])
def test_a_parameter_in_a_name_goes_to_that_signal_if_it_has_it(is_filtered):
    result = run(A, strategy=Windowed, detector="sma:window=50:size=3", filter=is_filtered)
    assert result.settings["signal"]["window"] == 50
    assert result.settings["params"] == {"window": 7, "size": 3}


def test_a_model_and_a_detector_each_keep_the_parameters_in_their_own_name():
    result = run(A, model="arf:n_models=2:seed=3", detector="kswin:seed=8", engine="ledger")
    signal = result.settings["signal"]
    assert (signal["seed"], signal["regimes"]["seed"]) == (3, 8)


@pytest.mark.parametrize("work", [run, signal_table])
def test_a_name_overrules_set_and_says_so(work):
    result = work(A, detector="sma:window=50", params={"window": 20})
    assert result.settings["signal"]["window"] == 50
    assert len(of_kind(result, "parameter_given_twice")) == 1


def test_signals_says_which_parameters_in_a_name_only_trading_would_use():
    table = signal_table(A, detector="sma:window=50:bear_weight=0.5")
    (note,) = of_kind(table, "idle_parameter")
    assert note.startswith("bear_weight ")
    assert not of_kind(signal_table(A, model="hat:min_hold=3", latest=True), "idle_parameter")


@pytest.mark.parametrize("work", [run, signal_table])
@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("sma:windw=50", "window"),
        ("sma:50", "--detector sma:50"),
        ("sma:", "--detector sma:"),
        ("sma:window=5:window=6", "twice"),
        ("sma:detector=minps", "two detectors"),
    ],
)
def test_a_bad_name_is_refused_with_its_cause(work, name, words):
    with pytest.raises((BacktestError, ParameterError), match=words):
        work(A, detector=name)


def test_a_models_file_may_lie_in_a_folder_with_an_equals_sign_in_its_name():
    Path("year=2020").mkdir()
    Path("year=2020/own.py").write_text("from driftrader.detectors import Clock as Mine")
    assert run(A, detector="year=2020/own.py:Mine", engine="ledger").name == "regime (Mine)"


def row_of(name, total, p, **more):
    own = {"total_return": total, "sharpe": total, "volatility": 0.2}
    luck = {"p_sharpe": p, "p_alpha": p, "alpha": 0.02, "direction_share": 0.3}
    return Tried(name, "buy-and-hold", own, own | {"total_return": 1, "sharpe": 1}, luck, **more)


def led_by(best, *others):
    tests = {"p_mean": best.luck["p_sharpe"], "mean": best, "sharpe": best, "alpha": best}
    return Findings([best, *others], years=20, **tests)


def test_a_row_that_saw_the_future_is_doubted_even_if_another_leads():
    honest, cheat = row_of("sma", 9, 0.001), row_of("hat", 2, 0.01, saw_the_future=True)
    files = {"a": led_by(honest), "b": led_by(cheat)}
    together = without_a_portfolio(files, "hat", "buy-and-hold", 2)
    assert "do not believe how hat on b" in together.answer
    assert together.verdict.startswith("Do not believe hat on b")
    portfolio = with_a_portfolio(led_by(honest, cheat), files)
    assert "o not believe how hat" in portfolio.answer
    assert "Yes" not in together.verdict + portfolio.verdict


def test_a_p_over_files_counts_only_the_files_that_took_that_test():
    row = row_of("sma", 2, 0.02)
    longer = replace(led_by(row_of("clock", 50, 0.3)), sharpe=None, alpha=None)
    lines = without_a_portfolio({"a": led_by(row), "b": longer}, "sma", "x", 2).verdict.splitlines()
    assert ["sma on a" in line for line in lines[1:4]] == [True] * 3
    assert [line.partition("p = ")[2][:4] for line in lines[1:4]] == ["0.04", "0.02", "0.02"]


def test_signals_does_not_take_a_strategys_parameter_for_the_signals_in_silence():
    def window_and_notes(name):
        table = signal_table(A, detector=name)
        return table.settings["signal"]["window"], kinds_of(table)[:1]

    assert window_and_notes("sma:window=30:strategy.window=5") == (30, ["idle_parameter"])
    assert window_and_notes("sma:strategy.size=5") == (200, ["idle_parameter"])
    assert window_and_notes("sma:strategy.window=5") == (5, ["taken_for_the_signal"])


def test_the_result_of_an_analyzer_can_be_saved():
    cerebro = cerebro_with(A)
    cerebro.addstrategy(Windowed)
    cerebro.addanalyzer(RegimeAnalyzer, _name="regimes")
    result = cerebro.run()[0].analyzers.regimes.result
    result.save("out")
    assert "Windowed" in Path("out/report.html").read_text(encoding="utf-8")
