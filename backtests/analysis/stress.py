"""The same strategy under small changes, which a real edge should survive."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from driftrader.backtests.analysis.metrics import measure
from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.rows import funds as overlay
from driftrader.backtests.simulation.signals.lines import draws_at_random
from driftrader.backtests.simulation.strategies.scripted import Trader
from driftrader.backtests.simulation.strategies.strategy import strategy_parameters
from driftrader.data_feeds.times import format_time
from driftrader.detectors.toolkit.progress import report_progress, reporting_to

_OTHER_SEEDS = 4
_LATER = (0.25, 0.5)  # Of the window.
_FIGURES = ("annual_return", "sharpe", "max_drawdown")


class Filter(NamedTuple):
    """The parameters of its signal and of its weights, and the account of what it filters."""

    signal: Mapping[str, Any]
    trading: Mapping[str, Any]
    asset: overlay.Asset


def depends_on_seed(trader: Trader, filtering: Filter | None) -> bool:
    components = trader.components
    if filtering:
        return draws_at_random(filtering.signal)
    if hasattr(components.strategy, "trading_params"):
        return draws_at_random(components.signal)
    return "seed" in strategy_parameters(components.strategy)


def stressed(
    market: Market, trader: Trader, filtering: Filter | None = None
) -> list[dict[str, Any]]:
    """`market` is the one in which the strategy ran. Each change is made alone."""
    rows: list[dict[str, Any]] = []
    changes = list(_changes(market, trader, filtering))
    for change, changed, seed in changes:
        report_progress("Stress", len(rows), len(changes))
        reseeded = {} if seed is None else {"seed": seed}
        with reporting_to(None):
            if filtering is None:
                account = trader.with_arguments(reseeded).trade(changed).account
            else:
                asset = filtering.asset.later(changed.first_bar - market.first_bar)
                if changed.terms != market.terms:
                    undelayed = replace(changed, delay=0)
                    asset = trader.asset(trader.trade(undelayed, keeps_start=True), changed)
                lines = changed.lines({**filtering.signal, **reseeded})
                wanted = overlay.filter_weights(changed, filtering.trading, lines)
                account, _ = overlay.hold([asset], overlay.market_of([asset], changed), wanted)
        own, held = measure(account), measure(account.market.benchmark)
        figures = {name: own[name] for name in _FIGURES}
        rows.append({"change": change, **figures, "benchmark_sharpe": held["sharpe"]})
    return rows


def _changes(
    market: Market, trader: Trader, filtering: Filter | None
) -> Iterator[tuple[str, Market, int | None]]:
    market = market.later(0)
    if depends_on_seed(trader, filtering):
        first = (filtering.signal if filtering else trader.components.arguments).get("seed") or 0
        for seed in range(first + 1, first + 1 + _OTHER_SEEDS):
            yield f"seed {seed}", market, seed
    if filtering or trader.script is None:
        for bars in sorted({int((len(market.window) - 1) * share) for share in _LATER}):
            if bars:
                later = market.later(bars)
                yield f"start {format_time(market.window.index[bars])}", later, None
    if filtering or trader.can_be_delayed:
        yield f"delay {market.delay + 1}", replace(market, delay=market.delay + 1), None
    if trader.script is None and (cost_bps := 2 * market.terms.cost_bps):
        terms = replace(market.terms, cost_bps=min(cost_bps, 1000))
        yield f"costs {terms.cost_bps:g} bps", replace(market, terms=terms), None
