"""Do the tests of luck hold? The default comparison, without costs, on made-up markets.

Its parts are made_up, which takes half an hour, and coin_flips.
"""

import sys
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from harness import data_folder, print_header, print_parts, print_row
from loky import get_reusable_executor

from driftrader.backtests import compare, run
from driftrader.data_feeds import read_prices

sys.path.append(str(Path(__file__).parents[1]))
from tests.backtests import markets

RISING = partial(markets.drifting_walk, yearly=0.08)
GARCH, STATES = (partial(markets.paid_for_risk, variances=one) for one in ("garch", "two states"))
CONTRARY = {"bull_weight": 0, "bear_weight": 1}
# Each kind's bars, its maker, whether no row has a lead in Sharpe ratio, and the rule's parameters.
KINDS = {
    "rising walk": (4000, RISING, False, {}),
    "level walk": (2500, partial(markets.fair_walk, clustered=False), True, {}),
    "level GARCH": (4000, partial(markets.fair_walk, clustered=True), True, {}),
    "GARCH, paid for risk": (4000, GARCH, False, {}),
    "GARCH, paid for risk, short": (1200, GARCH, False, {}),
    "two states, paid for risk": (4000, STATES, False, {}),
    "two states, paid for risk, short": (1200, STATES, False, {}),
    "falling walk": (4000, partial(markets.drifting_walk, yearly=-0.08), False, {}),
    "rising walk, mean-reverting rules": (4000, RISING, False, CONTRARY),
    "rising walk, illiquid": (4000, markets.illiquid, False, {}),
    "bull and bear: an edge": (8000, markets.rising_with_regimes, False, {}),
}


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
    return [*(p is not None and p < 0.05 for p in found), *misses, len(rows)]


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


def print_made_up(count: int) -> None:
    tests = (f"`{name}`" for name in ("p_best_alpha", "p_best_sharpe", "p_best"))
    print_header(
        "market", "bars", *tests, "alpha intervals without 0", "Sharpe intervals without 0"
    )
    pool = get_reusable_executor(env={"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"})
    for kind, (bars, _, is_level, _) in KINDS.items():
        *found, alphas, leads, rows = np.sum(
            list(pool.map(tested, [kind] * count, range(count))), 0
        )
        shares = [f"{one / count:.1%}" for one in found]
        print_row(
            kind, f"{bars:,}", *shares, f"{alphas / rows:.1%}", f"{leads / rows:.1%}" * is_level
        )


if __name__ == "__main__":
    print_parts(made_up=partial(print_made_up, 200), coin_flips=partial(print_coin_flips, 300))
