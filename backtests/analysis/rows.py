"""What is said of a row, whether it stands alone or in a table."""

from collections.abc import Sequence
from dataclasses import replace

from driftrader.backtests.analysis import cautions
from driftrader.backtests.analysis.bills import bills_held, describe_bills
from driftrader.backtests.analysis.luck import Assessment, Baseline, assess
from driftrader.backtests.simulation.engines.notes import describe_ending
from driftrader.backtests.simulation.engines.run import Run
from driftrader.backtests.simulation.market.account import Account
from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.market.resets import resets_of_mixes
from driftrader.backtests.simulation.rows.row import BUY_AND_HOLD, Outcome, Row

_LEAST_READY_SHARE = 0.5
_USES_DICE = (
    "The strategy uses the global random generator of Python or NumPy. That starts from --seed, 0 "
    "by default, unless the strategy's own code sets a seed."
)


def rival_of(row: Row) -> str:
    """A filter is held against what it filters, and anything else against buy-and-hold."""
    return f"{row.base.removesuffix(' alone')} alone" if row.filter else BUY_AND_HOLD


def rival_in_words(row: Row, market: Market) -> str:
    """It says what buy-and-hold holds, if that is not the traded file."""
    names = list(market.benchmark_weights)
    if row.filter or names == list(market.feeds)[:1]:
        return rival_of(row)
    return f"{BUY_AND_HOLD} of {names[0] if len(names) == 1 else 'all'}"


def baseline_of(row: Row, outcome: Outcome) -> Baseline:
    return Baseline.of(outcome.tested.market, rival_of(row), feeds_at_stake(row, outcome))


def feeds_at_stake(row: Row, outcome: Outcome) -> list[int] | None:
    """A user's strategy may only read some of its feeds, so it answers for those that it traded.
    None is all of them."""
    if row.filter or row.strategy.is_ours:
        return None
    market = outcome.tested.market
    held = market.numbers_of(market.benchmark_weights)
    return sorted({*held, *outcome.tested.fills["feed"].tolist()})


def assess_row(outcome: Outcome, baseline: Baseline) -> Assessment:
    if outcome.run.adds_cash:
        return Assessment(undefined="it adds cash")
    if lacks_labels(outcome.ready_share):
        return Assessment(undefined="its signal had a label for under half of the window")
    found = assess(outcome.tested, baseline, outcome.alone.account.market.benchmark)
    if found.sharpe and bills_held(outcome.run.account):
        return replace(found, sharpe=None, undefined=found.undefined or "it holds a fund of bills")
    return found


def was_reset(row: Row, outcome: Outcome) -> bool:
    """Whether `--rebalance` met a mix of its."""
    run, obeys = outcome.run, row.filter is not None or row.strategy.can_be_delayed
    if run.targets is None or not (obeys and run.account.market.reset_bars):
        return False
    return bool(resets_of_mixes(run.account.market, run.targets).any())


def lacks_labels(ready_share: float | None) -> bool:
    return ready_share is not None and ready_share < _LEAST_READY_SHARE


def describe_sources(accounts: Sequence[Account], market: Market) -> list[str]:
    """Where users' strategies trade other feeds than the one that they are judged by."""
    if market.benchmark_feeds or not any(one.fills["feed"].any() for one in accounts):
        return []
    return [
        f"Buy-and-hold holds only {next(iter(market.feeds))}, the first of {len(market.feeds):,} "
        "feeds, though the strategy trades others. --benchmark NAME or --benchmark equal changes "
        "that."
    ]


def sees_the_future(row: Row, market: Market) -> bool:
    return not row.yardstick and row.labeller is not None and row.labeller.sees_the_future(market)


def strategys_notes(run: Run) -> list[str]:
    notes = run.notes + run.warnings
    return [*notes, _USES_DICE] if run.uses_dice else notes


def own_notes(row: Row, outcome: Outcome, silence: float) -> list[str]:
    """Those that do not depend on the other rows. `silence` is its model's `silent_share`."""
    run, account = outcome.run, outcome.run.account
    notes = describe_ending(account, run.shortfall, run.orders["unfilled"])
    notes += strategys_notes(run) + cautions.describe_costs(account)
    notes += describe_bills(bills_held(account))
    return notes + cautions.describe_silence(silence) + describe_holdings(row, account.market)


def describe_holdings(row: Row, market: Market) -> list[str]:
    if not (row.has_own_holdings and row.labeller):
        return []
    held = row.holdings(row.labeller.names, list(market.feeds)) or {}
    first, *others = held.values()
    if any(one != first for one in others):
        return []
    return [
        f"Every label of {row.labeller.title} holds the same, so the labels change nothing. Say "
        f"what to hold, as in --hold {list(held)[-1]}=0."
    ]
