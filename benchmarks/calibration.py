"""Do the tests of luck hold? The default comparison, without costs, on made-up markets.

Its parts are made_up, which takes 40 minutes on two cores, more_reverting, tuning and coin_flips.
"""

import sys
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from harness import data_folder, print_header, print_parts, print_row
from loky import get_reusable_executor

from driftrader.backtests import compare, run
from driftrader.backtests.analysis import luck, picking
from driftrader.backtests.analysis.step_down import counting_all
from driftrader.backtests.options import Terms
from driftrader.backtests.simulation.engines.ledger import run_ledger
from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.market.prices import as_prices
from driftrader.data_feeds import read_prices

sys.path.append(str(Path(__file__).parents[1]))
from tests.backtests import markets

RISING = partial(markets.drifting_walk, yearly=0.08)
GARCH, STATES = (partial(markets.paid_for_risk, variances=one) for one in ("garch", "two states"))
CLUSTERED = partial(markets.fair_walk, clustered=True)
CONTRARY = {"bull_weight": 0, "bear_weight": 1}
# Each kind's bars, its maker, whether no row has a lead in Sharpe ratio, and the rule's parameters.
KINDS = {
    "rising walk": (4000, RISING, False, {}),
    "level walk": (2500, partial(markets.fair_walk, clustered=False), True, {}),
    "level GARCH": (4000, CLUSTERED, True, {}),
    "GARCH, paid for risk": (4000, GARCH, False, {}),
    "GARCH, paid for risk, short": (1200, GARCH, False, {}),
    "two states, paid for risk": (4000, STATES, False, {}),
    "two states, paid for risk, short": (1200, STATES, False, {}),
    "falling walk": (4000, partial(markets.drifting_walk, yearly=-0.08), False, {}),
    "rising walk, mean-reverting rules": (4000, RISING, False, CONTRARY),
    "rising walk, illiquid": (4000, markets.illiquid, False, {}),
    "bull and bear: an edge": (8000, markets.rising_with_regimes, False, {}),
    "rising walk, short, mean-reverting rules": (1200, RISING, False, CONTRARY),
    "level GARCH, mean-reverting rules": (4000, CLUSTERED, True, CONTRARY),
    "direction only: an edge": (4000, markets.turning, False, {}),
    "mean reversion: an edge": (4000, markets.reverting, False, CONTRARY),
}
# Each kind's maker, and whether its crossovers hold while the fast average is the lower.
TUNED = {
    "rising walk": (RISING, False),
    "level GARCH": (CLUSTERED, False),
    "GARCH, paid for risk": (GARCH, False),
    "rising walk, crossovers reversed": (RISING, True),
    "bull and bear: an edge": (markets.rising_with_regimes, False),
}
CROSSOVERS = list(product((5, 10, 15, 20, 30, 40, 50), (60, 80, 100, 125, 150, 175, 200, 250)))


def tested(kind: str, seed: int) -> list[float]:
    bars, make, _, params = KINDS[kind]
    # Each kind has its own seeds, so that the kinds do not share their luck.
    series = make(bars, 1000 * list(KINDS).index(kind) + seed)
    result = compare(series, cost_bps=0, params=params, jobs=1)
    rows = result.rows[result.rows["p_alpha"].notna()]
    misses = [
        ((rows[f"{name}_low"] > 0) | (rows[f"{name}_high"] < 0)).sum()
        for name in ("timing_alpha", "sharpe_lead")
    ]
    found = (result.p_best_alpha, result.p_best_sharpe, result.p_best)
    planted = [] if "edge" in kind else found_when_planted(series, result.tables[0], params, seed)
    passed = [p is not None and p < 0.05 for p in found]
    return [*passed, *misses, len(rows), *(planted or [0, 0]), bool(planted)]


def assessed(bars: pd.DataFrame, targets: list[np.ndarray]) -> tuple[list, list]:
    """The accounts that hold `targets` over the last of `bars`, and their tests."""
    first = len(bars) - len(targets[0])
    market = Market({"a": as_prices(bars, "a")}, first, len(bars), Terms(cost_bps=0))
    baseline, accounts = luck.Baseline.of(market, ""), [run_ledger(market, t) for t in targets]
    return accounts, [luck.assess(one, baseline, market.benchmark) for one in accounts]


def passes(tests: list) -> bool:
    return bool(np.any(counting_all(tests, 0).p_values < 0.05))


def found_when_planted(bars: pd.DataFrame, table, params: dict, seed: int) -> list[bool]:
    """Give a row just the detectable alpha, by moving the returns and keeping all positions.

    Whether it is then found by itself, and in its table. Nothing if no row trades enough.
    """
    weights = {1: params.get("bull_weight", 1), 0: 1, -1: params.get("bear_weight", 0)}
    targets = [labels.map(weights).to_numpy(float) for _, labels in table.regimes.items()]
    accounts, rows = assessed(bars, targets)
    alone = [one.figures(accounts[0].market)["detectable_alpha"] for one in rows]
    if not len(able := np.flatnonzero(~np.isnan(alone))):
        return []
    chosen = np.random.default_rng(seed).choice(able)
    held = targets[chosen][:-1]

    def with_alpha(yearly: float) -> list:
        returns = (bars["close"] / bars["open"] - 1).to_numpy(copy=True)
        alpha = (1 + yearly) ** (1 / table.periods_per_year) - 1
        returns[-len(held) :] += alpha * (held - held.mean()) / held.var()
        return [one.alpha for one in assessed(markets.bars_of_returns(returns), targets)[1]]

    return [passes([with_alpha(alone[chosen])[chosen]]), passes(with_alpha(table.detectable_alpha))]


def tuned(kind: str, seed: int) -> list[float]:
    """By the functions that give `tuning`, but in the ledger. The truth is what the best set then
    does on a new series."""
    make, is_reversed = TUNED[kind]

    def traded(seed: int, sets: list[tuple[int, int]]) -> tuple[list, list]:
        bars = make(250 + 20 * 252, 100_000 + 1000 * list(TUNED).index(kind) + seed)
        means = {n: bars["close"].rolling(n).mean() for pair in sets for n in pair}
        held = [(means[fast] > means[slow]) != is_reversed for fast, slow in sets]
        return assessed(bars, [one.to_numpy(float)[250:] for one in held])

    accounts, rows = traded(2 * seed, CROSSOVERS)
    year = accounts[0].market.periods_per_year
    ratios = [one.returns.mean() / one.returns.std(ddof=1) * year**0.5 for one in accounts]
    (later,), _ = traded(2 * seed + 1, [CROSSOVERS[np.argmax(ratios)]])
    equity = np.array([account.equity for account in accounts])
    return [
        passes([one.alpha for one in rows]),
        passes([one.sharpe for one in rows]),
        max(ratios),
        picking.expected_sharpe(list(picking.block_moments(equity, accounts[0].market)), year),
        later.returns.mean() / later.returns.std(ddof=1) * year**0.5,
    ]


def print_coin_flips(draws: int) -> None:
    """Labels drawn at random switch among shares, bonds and gold. That only spreads risk."""
    names = {"SPY": "SPY_1993_2026", "TLT": "TLT", "GLD": "GLD"}
    spy, *others = (read_prices(data_folder() / "daily" / f"{one}.csv") for one in names.values())
    times, options = others[0].bars.index, {"cost_bps": 0, "engine": "ledger", "start": "2005-02"}
    options |= {
        "feeds": dict(zip(("TLT", "GLD"), others, strict=True)),
        "hold": ["b=TLT:1", "c=GLD:1"],
    }
    print_header("bars between coin flips", "draws", "`p_alpha` under 0.05")
    for spell in (5, 21, 126):
        flips = (
            np.random.default_rng([spell, seed]).choice(list("abc"), len(times))
            for seed in range(draws)
        )
        labels = (pd.Series(one.repeat(spell)[: len(times)], times) for one in flips)
        found = [run(spy, labels=one, **options).luck["p_alpha"] < 0.05 for one in labels]
        print_row(spell, draws, f"{np.mean(found):.1%}")


def totals(measure, kind: str, count: int, first: int = 0) -> np.ndarray:
    pool = get_reusable_executor(env={"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"})
    return np.sum(list(pool.map(measure, [kind] * count, range(first, first + count))), 0)


def print_made_up(count: int) -> None:
    tests = (f"`{name}`" for name in ("p_best_alpha", "p_best_sharpe", "p_best"))
    intervals = "alpha intervals without 0", "Sharpe intervals without 0"
    print_header("market", "bars", *tests, *intervals, "found alone", "found in a table")
    for kind, (bars, _, is_level, _) in KINDS.items():
        *found, alphas, leads, rows, alone, together, planted = totals(tested, kind, count)
        print_row(
            kind,
            f"{bars:,}",
            *(f"{one / count:.1%}" for one in found),
            f"{alphas / rows:.1%}",
            f"{leads / rows:.1%}" if is_level else "",
            *(f"{one / planted:.0%}" if planted else "" for one in (alone, together)),
        )


def print_more_reverting(count: int) -> None:
    """Seeds that no other kind has, for the one that is nearest to its limit."""
    kind = "rising walk, mean-reverting rules"
    print_header("market", "further series", "`p_best_alpha`")
    print_row(kind, f"{count:,}", f"{totals(tested, kind, count, 42_000)[0] / count:.1%}")


def print_tuning(count: int) -> None:
    print_header("market", "`p_alpha`", "`p_sharpe`", "`sharpe`", "`expected_sharpe`", "truth")
    for kind in TUNED:
        timing, risk, *ratios = totals(tuned, kind, count) / count
        print_row(kind, f"{timing:.1%}", f"{risk:.1%}", *(f"{one:z.2f}" for one in ratios))


if __name__ == "__main__":
    print_parts(
        made_up=partial(print_made_up, 500),
        more_reverting=partial(print_more_reverting, 1500),
        tuning=partial(print_tuning, 500),
        coin_flips=partial(print_coin_flips, 300),
    )
