"""The compiled ledger against Backtrader."""

import numpy as np
import pytest
from hypothesis import event, given, settings
from hypothesis import strategies as st

from driftrader.backtests.options import Terms
from driftrader.backtests.simulation.engines.cerebro import Setup
from driftrader.backtests.simulation.engines.events import run_backtrader
from driftrader.backtests.simulation.engines.ledger import run_ledger
from driftrader.backtests.simulation.market.account import FILL
from driftrader.backtests.simulation.market.market import Market
from driftrader.data_feeds import random_walk, read_prices
from tests.helpers import Scripted, bars_of
from tests.tiers import by_tier

WEIGHTS = st.sampled_from([0.0, 1.0, 1.0, -1.0, 0.5, 2.0, -3.0]) | st.floats(-2, 2).map(
    lambda w: round(w, 2)
)
TERMS = {
    "cash": st.sampled_from([1.0, 1e5, 1e9]),
    "cost_bps": st.sampled_from([0, 5, 300]),
    "risk_free": st.sampled_from([0, 0.05, -0.02]),
    "borrow_bps": st.sampled_from([0, 400]),
}


def assert_the_engines_agree(bars, targets, first, terms):
    setup = Setup("scripted", Scripted, {"weights": targets})
    market = Market({"": read_prices(bars)}, first, len(bars), Terms(**terms))
    done = run_backtrader(market, setup)
    expected, found = done.account, run_ledger(market, np.array(targets[first:]))
    assert not done.orders["rejected"]
    tolerance = {"rtol": 1e-9, "atol": 1e-12 * expected.equity.max()}
    for name in ("equity", "carry", "fees"):
        ours, theirs = (getattr(one.books, name) for one in (found, expected))
        np.testing.assert_allclose(ours, theirs, **tolerance, err_msg=name)
    for name in FILL.names:
        np.testing.assert_allclose(
            found.fills[name], expected.fills[name], **tolerance, err_msg=name
        )
    return found


@settings(max_examples=by_tier(250, quick=25))
@given(
    spells=st.lists(st.tuples(WEIGHTS, st.integers(1, 6)), min_size=4, max_size=14),
    terms=st.fixed_dictionaries(TERMS),
    volatility=st.sampled_from([0.01, 0.08, 0.3]),
    freq=st.sampled_from(["B", "W", "h"]),
    first=st.integers(0, 2),
    seed=st.integers(0, 999),
)
def test_it_agrees_with_backtrader(spells, terms, volatility, freq, first, seed):
    targets = [weight for weight, bars in spells for _ in range(bars)]
    bars = random_walk([(len(targets), 0, volatility)], seed=seed, freq=freq)
    account = assert_the_engines_agree(bars, targets, first, terms)
    event("ruin" if account.equity[-1] == 0 else "solvent")


@pytest.mark.parametrize("then", [-1.0, 0.0, 1.0])
def test_a_gap_that_ruins_a_short(then):
    bars = bars_of([10, 10, 30, 30], opens=[10, 10, 25, 30])
    terms = {"cash": 100.0, "cost_bps": 10, "risk_free": 0.1, "borrow_bps": 100}
    account = assert_the_engines_agree(bars, [-1.0, then, then, then], 0, terms)
    assert (len(account.equity), account.equity[-1]) == (3, 0)
