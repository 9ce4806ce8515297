"""Law 8: a universe of one market is that market, and listing each twice changes nothing."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from driftrader.backtests import compare, run
from tests.backtests.panels import mixed
from tests.helpers import cli
from tests.laws.cases import FILES, NAMES, case_of, examples
from tests.laws.test_no_flag_is_dropped import figures_of

MARKETS = mixed()
SOME = st.lists(st.sampled_from(list(MARKETS)), min_size=2, max_size=4, unique=True)
TERMS = st.fixed_dictionaries(
    {
        "cost_bps": st.sampled_from([0, 5, 90]),
        "risk_free": st.sampled_from([0, 0.04]),
        "rebalance": st.sampled_from([None, "never", "quarterly"]),
    }
)
SIGNALS = st.sampled_from([{"detector": "minps"}, {"short": True}, {"learner": "yc"}])


@pytest.mark.quick_cases("folder-run", "long-compare *", "long-signals", "folder-inspect")
@pytest.mark.parametrize("command", ["run", "compare --detector minps", "signals", "inspect"])
@pytest.mark.parametrize("form", ["folder", "long"])
def test_a_universe_of_one_market_is_that_market(command, form):
    Path("one").mkdir()
    FILES["a.csv"].assign(**({"ticker": "a"} if form == "long" else {})).to_csv("one/a.csv")
    found, expected = (
        json.loads(cli(*command.split(), *source, "--json").stdout)
        for source in (
            ["one"] if form == "folder" else ["one/a.csv", "--symbol", "a"],
            ["one/a.csv"],
        )
    )
    for one in (found, expected):
        for table in (one, *one.get("tables", [])):
            table.get("data", table)["form"].pop("symbol", None)
    assert figures_of(found) == figures_of(expected)
    assert not found.get("portfolio")
    assert "markets" not in found


def assert_alike(once, twice):
    np.testing.assert_allclose(twice.bars, once.bars, rtol=1e-9)
    for key in ("p_alpha", "p_sharpe", "p_mean", "alpha"):
        assert twice.luck[key] == pytest.approx(once.luck[key], rel=1e-6, nan_ok=True)


@examples(20, quick=3)
@given(names=SOME, terms=TERMS, signal=SIGNALS)
def test_listing_every_market_twice_changes_no_run(names, terms, signal):
    markets, keywords = [MARKETS[name] for name in names], terms | signal | {"engine": "ledger"}
    once = run(markets, **keywords)
    assert_alike(once, run(markets + markets[::-1], **keywords))
    assert 0 < once.luck["p_mean"] < 1 or "learner" in signal


@pytest.mark.quick_cases("Greedy")
@pytest.mark.pool
@pytest.mark.parametrize("name", NAMES)
def test_nor_that_of_a_users_strategy(name, monkeypatch):
    keywords, files = case_of(name, "file", monkeypatch)
    keywords |= {"filter": name in NAMES[::2]}
    assert_alike(run(files, **keywords), run(files * 2, **keywords, jobs=2))


@examples(4, quick=1)
@given(names=SOME, terms=TERMS)
def test_nor_any_comparison(names, terms):
    markets = [MARKETS[name] for name in names]
    once, twice = (
        compare(one, detectors="minps", **terms).portfolio for one in (markets, markets * 2)
    )
    np.testing.assert_allclose(twice.equity[once.equity.columns], once.equity, rtol=1e-9)
    np.testing.assert_allclose(
        twice.rows["p_alpha"][once.rows.index], once.rows["p_alpha"], atol=2e-4
    )
    assert once.p_best_alpha is not None


@examples(10, quick=3)
@given(names=SOME, terms=TERMS, cut=st.sampled_from(["2002-05-31", "2002-08-14", "2002-10-01"]))
def test_later_prices_change_no_earlier_equity_of_a_portfolio(names, terms, cut):
    markets = [MARKETS[name] for name in names]
    changed = [one.mul(np.where(one.index > cut, 1.3, 1), axis=0) for one in markets]
    before, after = (run(one, **terms, engine="ledger").bars for one in (markets, changed))
    np.testing.assert_array_equal(before[:cut], after[:cut])
    assert not before.equals(after)
