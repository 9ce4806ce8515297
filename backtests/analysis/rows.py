"""What a row is held against, and whether `--rebalance` reached it."""

from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.market.resets import resets_of_mixes
from driftrader.backtests.simulation.rows.row import BUY_AND_HOLD, Outcome, Row


def rival_of(row: Row) -> str:
    """A filter is held against what it filters, and anything else against buy-and-hold."""
    return f"{row.base.removesuffix(' alone')} alone" if row.filter else BUY_AND_HOLD


def rival_in_words(row: Row, market: Market) -> str:
    """It says what buy-and-hold holds, if that is not the traded file."""
    names = list(market.benchmark_feeds)
    if row.filter or not names or names == list(market.feeds)[:1]:
        return rival_of(row)
    return f"{BUY_AND_HOLD} of {names[0] if len(names) == 1 else 'all'}"


def feeds_at_stake(row: Row, outcome: Outcome) -> list[int] | None:
    """A user's strategy may only read some of its feeds, so it answers for those that it traded.
    None is all of them."""
    if row.filter or row.strategy.is_ours:
        return None
    market = outcome.tested.market
    held = market.numbers_of(market.benchmark_weights)
    return sorted({*held, *outcome.tested.fills["feed"].tolist()})


def was_reset(row: Row, outcome: Outcome) -> bool:
    """Return whether the row held a mix of assets on any date when `--rebalance` applied."""
    run, obeys = outcome.run, row.filter is not None or row.strategy.can_be_delayed
    if run.targets is None or not (obeys and run.account.market.reset_bars):
        return False
    return bool(resets_of_mixes(run.account.market, run.targets).any())
