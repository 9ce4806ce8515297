"""Law 3: a filter that changes no position changes no figure, under any broker.

And one that does change positions gets what plain Backtrader gives for the same orders.
"""

import backtrader as bt
import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from driftrader.backtests import run
from tests.laws.brokers import BARS, NAMES, TERMS, Acting, Placing
from tests.laws.cases import examples

SPELL = 16  # Bars. Orders that a filler holds back are filled within one.
UNITS = st.lists(st.sampled_from([250, 130.5, -170]), min_size=2, max_size=2)


class InAndOut(Acting):
    """In for one spell and out for the next, in that many `parts`, and trading meanwhile."""

    params = {"units": [], "parts": 1}

    def act(self, bar):
        spell, day = divmod(bar, SPELL)
        for feed, data in enumerate(self.datas):
            held, units = self.getposition(data).size, self.p.units[feed]
            if day == 0 and (held or not spell % 2):
                for _ in range(self.p.parts):
                    self.order(feed, (-held if spell % 2 else units) / self.p.parts)
            elif day == 7 and held:
                limit, until = data.close[-1], data.datetime.date(0)
                self.buy(
                    data, 20, limit, exectype=bt.Order.Limit, valid=until + pd.Timedelta(days=4)
                )


def labels_of(terms, spells):
    return pd.Series(np.repeat(spells, SPELL)[:BARS], terms.frames[0].index)


@examples(90, quick=5)
@given(terms=TERMS, units=UNITS, parts=st.integers(1, 2), out=st.sampled_from(["bear", "flat"]))
def test_a_filter_that_is_in_step_with_the_strategy_changes_nothing(terms, units, parts, out):
    parts = 1 if terms.filler else parts  # A filler gives each order its own volume.
    labels = labels_of(terms, ["bull", out] * 3)
    plain, script = (terms.cerebro(InAndOut, units=units, parts=parts) for _ in range(2))
    (strategy,) = plain.run()
    alone, filtered = run(script=script), run(script=script, filter=True, labels=labels)
    np.testing.assert_allclose(filtered.bars["equity"][1:], strategy.values[1:], atol=1e-6, rtol=0)
    pd.testing.assert_frame_equal(filtered.summary, alone.summary, rtol=1e-9)
    by_asset = ["time", "asset"] if "asset" in alone.trades else ["time"]
    ours, theirs = (one.trades.sort_values(by_asset, kind="stable") for one in (filtered, alone))
    pd.testing.assert_frame_equal(ours, theirs, rtol=1e-9)
    assert len(ours) >= 3 * len(terms.schemes)
    assert np.isnan([filtered.luck[p] for p in ("p_mean", "p_sharpe", "p_alpha")]).all()


def orders_behind(result):
    """One for each spell and feed, with those that shrink a position first."""
    trades, orders = result.trades.reset_index(), {}
    trades["spell"] = (result.bars.index.get_indexer(trades["time"]) - 1) // SPELL
    trades["feed"] = trades["asset"].map(NAMES.index) if "asset" in trades else 0
    for (spell, feed), fills in trades.groupby(["spell", "feed"], sort=False):
        orders.setdefault(spell * SPELL, []).append((feed, fills["units"].sum()))
    return orders


@examples(90, quick=5)
@given(
    terms=TERMS,
    units=UNITS,
    spells=st.lists(st.sampled_from(["bull", "flat", "bear"]), min_size=5, max_size=5),
    bear=st.sampled_from([0, 0.3, {"first": -0.2}, {"Placing": 0.5, "first": 0.15}]),
)
def test_a_filtered_holder_is_that_rule_in_plain_backtrader(terms, units, spells, bear):
    holder = terms.cerebro(Placing, orders={0: list(enumerate(units[: len(terms.schemes)]))})
    spells, hold = ["bull", *spells], {"flat": 0.6, "bear": bear}
    hold = {name: one for name, one in hold.items() if name in spells}
    result = run(script=holder, filter=True, labels=labels_of(terms, spells), hold=hold)
    orders = orders_behind(result)
    (plain,) = terms.cerebro(Placing, orders=orders).run()
    np.testing.assert_allclose(result.bars["equity"][1:], plain.values[1:], atol=1e-6, rtol=0)
    changes = [n * SPELL for n in range(1, 6) if spells[n] != spells[n - 1]]
    assert list(orders) == [0, *changes]
    if bear == 0 and spells[-1] == "bear":
        assert result.held == []


@examples(25, quick=2)
@given(terms=TERMS, cut=st.integers(20, 90), gaps=st.sets(st.integers(1, BARS - 1), max_size=30))
def test_later_prices_change_no_earlier_trade_of_a_follower(terms, cut, gaps):
    """Law 6, with the last feed on a calendar of its own if there are two."""
    until, results = terms.frames[0].index[cut], []
    for factor in (1.0, 1.2):
        cerebro = terms.cerebro(InAndOut, units=[250, -170])
        for number, feed in enumerate(cerebro.datas):
            bars = feed.p.dataname.copy()
            bars.loc[bars.index > until] *= factor
            feed.p.dataname = bars.drop(bars.index[list(gaps)]) if number else bars
        options = {"detector": "sma", "params": {"window": 4}, "hold": "bear=first:-0.2"}
        results.append(run(script=cerebro, filter=True, **options))
    one, other = results
    assert one.bars["equity"][:until].equals(other.bars["equity"][:until])
    assert one.trades[one.trades.index <= until].equals(other.trades[other.trades.index <= until])
    assert not one.bars["close"].equals(other.bars["close"])
