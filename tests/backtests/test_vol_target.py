"""Volatility targeting: as a strategy in both engines, and under every ranking."""

import backtrader as bt
import numpy as np
import pytest

from driftrader.backtests import audit, compare, run
from driftrader.data_feeds import random_walk
from driftrader.signals import ParameterError, VolatilityModel
from driftrader.strategies import VolatilityTarget
from tests.helpers import MODES, cerebro_with, cli
from tests.ledger import ledger
from tests.notes import of_kind

BARS = random_walk([(150, 0.001, 0.004), (100, -0.002, 0.025)] * 2, seed=3)


def plain_weights(closes, first, target=0.1, half_life=20, year=252):
    squares = np.log(closes).diff() ** 2
    volatility = (squares.ewm(halflife=half_life).mean() * year) ** 0.5
    weights, last = [], 0.0
    for bar in range(first, len(closes)):
        wanted = min(1.0, target / volatility.iloc[bar]) if bar >= 59 else 0.0
        if abs(wanted - last) > last / 10:
            last = wanted
        weights.append(last)
    return weights


@pytest.mark.quick_cases("params0-*")
@pytest.mark.parametrize("engine", ["backtrader", "ledger"])
@pytest.mark.parametrize("params", [{}, {"target": 0.2, "half_life": 5}])
def test_it_follows_the_plain_rule(engine, params):
    result = run(BARS, strategy="vol-target", engine=engine, params=params, risk_free=0.02)
    weights = plain_weights(BARS["close"], 100, **params)
    assert (max(weights), min(weights) < 0.6, len(set(weights)) > 10) == (1, True, True)
    assert result.bars["target"].tolist() == pytest.approx(weights, rel=1e-9)
    expected = ledger(BARS[100:], weights, 1e5, 0.0005, 0.02)
    assert result.bars["equity"].tolist() == pytest.approx(expected, rel=1e-9)
    assert (result.name, "Volatility</h2>" in result.to_html()) == ("vol-target", True)


def test_a_year_is_judged_from_the_bars():
    weekly = random_walk([(200, 0, 0.03)], freq="W-FRI")
    result = run(weekly, strategy="vol-target", engine="ledger")
    (note,) = of_kind(result, "start_moved_for_warm_up")
    assert "needs 60 bars" in note
    assert result.bars["target"].tolist() == pytest.approx(
        plain_weights(weekly["close"], 59, year=52)
    )


def test_a_wrong_guess_at_the_year_gets_a_note():
    minutes = random_walk([(6 * 1440, 0, 0.0005)], freq="min").between_time("04:00", "15:59")

    def notes(work, **options):
        return of_kind(work(minutes, engine="ledger", **options), "vol_target_misjudged_year")

    (note,) = notes(run, strategy="vol-target")
    assert notes(compare, detectors="never", luck=False) == [note]
    year = int(note.rpartition("=")[2].rstrip("."))
    assert not notes(run, strategy="vol-target", params={"periods_per_year": year})
    assert not of_kind(run(BARS, strategy="vol-target"), "vol_target_misjudged_year")


@pytest.mark.quick_cases("default", "exactbars")
@pytest.mark.parametrize("mode", MODES.values(), ids=MODES)
def test_in_a_users_cerebro(mode):
    cerebro = cerebro_with(BARS, **mode)
    cerebro.addstrategy(VolatilityTarget)
    (strategy,) = cerebro.run()
    weights = [weight for _, held in strategy.targets for weight in held.values()]
    plain = np.array(plain_weights(BARS["close"], 59))
    assert weights == pytest.approx(plain[np.diff(plain, prepend=0) != 0])


@pytest.mark.thorough
def test_it_does_not_look_ahead():
    assert audit("vol-target", BARS, cuts=6).verdict == "passed"


def test_a_missing_price_is_skipped_and_still_prices_hold_all():
    model = VolatilityModel(min_bars=2, periods_per_year=1)
    found = [model.update(day, price)[0] for day, price in enumerate([1, np.nan, np.e, -1, 0])]
    assert found == pytest.approx([np.nan, np.nan, 1, 1, 1], nan_ok=True)
    still = run(random_walk([(100, 0, 0)]), strategy="vol-target", engine="ledger")
    assert set(still.bars["target"]) == {1}


@pytest.mark.parametrize("engine", ["backtrader", "ledger"])
@pytest.mark.parametrize("name", ["target", "tolerance", "half_life", "min_bars"])
def test_bad_values_are_refused(engine, name):
    with pytest.raises(ParameterError, match=name):
        run(BARS, strategy="vol-target", engine=engine, params={name: -1})


@pytest.mark.quick_cases("options0")
@pytest.mark.parametrize(
    "options",
    [
        {"cost_bps": 20, "risk_free": 0.03, "delay": 2},
        {"signal_from": BARS[::-1].set_axis(BARS.index)},
        {"feeds": {"other": BARS.drop(BARS.index[5::40]) * 2}, "benchmark": "other"},
    ],
)
def test_its_line_under_a_ranking_is_its_run_and_no_row(options):
    (table,) = compare(BARS, detectors="minps", **options).tables
    alone = run(BARS, strategy="vol-target", start=table.equity.index[0], **options).to_dict()
    assert table.to_dict()["vol_target"] == pytest.approx(alone["strategy"] | {"ready_share": 1})
    assert "vol-target" not in table.rows.index
    assert f"the {len(table.rows) - 1} rows tried" in table.verdict


def test_the_terminal_shows_it_and_counts_the_rows_above(tmp_path):
    BARS.to_csv(path := tmp_path / "a.csv")
    (table,) = compare(path, detectors="minps").tables
    above = (table.rows["sharpe"] > table.vol_target["sharpe"]).sum()
    shown = cli("compare", path, "--detector", "minps").stdout
    (line,) = [one for one in shown.splitlines() if one.strip().startswith("vol-target")]
    assert f" {table.vol_target['sharpe']:.2f} " in line
    assert f"Of the {len(table.rows)} ranked rows, {above} beat its" in shown
    assert 0 < above < len(table.rows)


class Holding(bt.Strategy):
    def nextstart(self):
        self.buy(size=500)


def test_beside_a_script_it_pays_that_brokers_fees_and_waits_in_cash():
    class Flat(bt.CommInfoBase):
        params = {"stocklike": True, "commtype": bt.CommInfoBase.COMM_FIXED}

        def _getcommission(self, size, price, pseudoexec):
            return 7.0

    cerebro = cerebro_with(BARS)
    cerebro.broker.setcash(1e5)
    cerebro.broker.addcommissioninfo(Flat())
    cerebro.addstrategy(Holding)
    result = compare(script=cerebro, detectors="never", luck=False)
    (table,) = result.tables
    assert table.vol_target["ready_share"] == pytest.approx(1 - 59 / 499)
    assert "first 12% of the window warming up" in result.to_html()
    weights = plain_weights(BARS["close"], 0)
    trades = np.count_nonzero(np.diff(weights[:-1]))
    assert (table.vol_target["trades"], table.vol_target["costs_paid"]) == (trades, 7 * trades)
    free = ledger(BARS, weights, 1e5)
    assert table.vol_target_equity.tolist() == pytest.approx(free, abs=10.0 * trades)


def test_a_window_in_which_it_is_never_ready_has_no_line():
    result = compare(BARS[:58], detectors="minps")
    assert (result.to_dict()["vol_target"], "vol-target" in result.to_html()) == (None, False)
