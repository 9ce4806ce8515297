"""`--rebalance` for the mixes of one market."""

import numpy as np
import pandas as pd
import pytest

from driftrader.backtests import compare, run
from tests.backtests.panels import walk
from tests.backtests.test_portfolio import OWN
from tests.notes import of_kind

SHARES, BONDS = walk(1), walk(2)
MIX = {"feeds": {"bonds": BONDS}, "hold": {"bull": {"prices": 0.6, "bonds": 0.4}, "bear": 0.3}}


def slow_equity(targets, period):
    """Without costs. It trades at an open if the targets, or the period, have changed."""
    opens, closes = (np.c_[SHARES[one], BONDS[one]][-len(targets) :] for one in ("open", "close"))
    periods, cash, units, equity = (
        SHARES.index[-len(targets) :].to_period(period),
        1e5,
        np.zeros(2),
        [1e5],
    )
    for bar in range(1, len(targets)):
        if (
            bar == 1
            or (targets[bar - 1] != targets[bar - 2]).any()
            or periods[bar] != periods[bar - 1]
        ):
            value = cash + units @ opens[bar]
            units = value * targets[bar - 1] / opens[bar]
            cash = value - units @ opens[bar]
        equity.append(cash + units @ closes[bar])
    return equity


@pytest.mark.quick_cases("monthly-M-way0", "yearly-Y-way1")
@pytest.mark.parametrize(
    "way", [{"engine": "ledger"}, {}, {"delay": 3}, {"delay": 3, "engine": "ledger"}]
)
@pytest.mark.parametrize(("rebalance", "period"), [("monthly", "M"), ("yearly", "Y")])
def test_a_mix_is_traded_back_to_at_each_periods_first_open(way, rebalance, period):
    result = run(SHARES, **MIX, **way, rebalance=rebalance, cost_bps=0, detector="sma")
    weights = {1: (0.6, 0.4), 0: (1, 0), -1: (0.3, 0)}
    labels = result.bars["regime"].shift(way.get("delay", 0))
    targets = np.array([weights.get(one, (0, 0)) for one in labels])
    np.testing.assert_allclose(result.bars["equity"], slow_equity(targets, period), rtol=1e-9)
    assert len(result.trades) > len(run(SHARES, **MIX, **way, detector="sma").trades)


def test_a_filter_rebalances_as_a_mix_does():
    held = {"bull": {"buy-and-hold": 0.6, "bonds": 0.4}, "bear": 0.3}
    terms = {"rebalance": "monthly", "detector": "sma", "start": "2002", "cost_bps": 0}
    followed = run(SHARES, **MIX | {"hold": held}, **terms, strategy="buy-and-hold", filter=True)
    np.testing.assert_allclose(
        followed.bars["equity"], run(SHARES, **MIX, **terms).bars["equity"], 1e-9
    )


@pytest.mark.quick_cases("keywords0")
@pytest.mark.parametrize("keywords", [{}, {"engine": "ledger"}, OWN, OWN | {"filter": True}])
def test_all_or_nothing_is_left_alone_with_a_note(keywords):
    found, expected = run(SHARES, **keywords, rebalance="monthly"), run(SHARES, **keywords)
    pd.testing.assert_frame_equal(found.trades, expected.trades)
    assert of_kind(found, "no_mix")


@pytest.mark.thorough
def test_a_comparison_rebalances_its_rows_and_not_its_rivals():
    terms = {"detectors": "minps", "start": "2002", "out": "out", **MIX}
    (plain,), (table,) = (
        compare(SHARES, **terms, rebalance=one).tables for one in (None, "monthly")
    )
    expected = run(SHARES, **MIX, detector="minps", start="2002", rebalance="monthly")
    np.testing.assert_allclose(table.equity["minps"], expected.bars["equity"], rtol=1e-9)
    (note,) = of_kind(table, "done_again")
    assert "--rebalance has changed" in note
    assert table.vol_target == plain.vol_target


def test_in_a_universe_it_is_for_the_portfolio_alone():
    found = run({"prices": SHARES, "other": walk(3)}, hold="bear=0.5", rebalance="monthly")
    assert found.markets["strategy"]["trades"]["prices"] == len(run(SHARES, hold="bear=0.5").trades)
