"""Everything that should make a user doubt a row. Each caution is worked out here, and only here.

A market's row gets its cautions from `Cautions.of`, and a portfolio's row gets those of its markets
from `Cautions.across`. So a note that is added to `Cautions.of` reaches every command.
"""

import math
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from driftrader.backtests.analysis.bills import bills_held
from driftrader.backtests.analysis.rows import was_reset
from driftrader.backtests.analysis.verdict.figures import LEAKING
from driftrader.backtests.reports.shared_notes import merged_notes
from driftrader.backtests.simulation.engines.notes import describe_ending
from driftrader.backtests.simulation.market.account import Account
from driftrader.backtests.simulation.market.market import SHORTEST_YEARS, Market
from driftrader.backtests.simulation.rows.row import Outcome, Row, lacks_labels
from driftrader.data_feeds.notes import Note

_MUCH_CASH = 0.15  # Of equity, on average.
_NOTABLE_DRAG = 0.02
_USUAL_SILENCE = 0.25
_MANY_BILLS = 0.1  # The share of markets from which their interest would decide a Sharpe ratio.
_SEES_THE_FUTURE = Note.warning("sees_the_future", f"Do not believe its result, as {LEAKING}.")
_FEW_LABELS = Note.warning(
    "few_labels", "Its signal had a label for under half of the window, and so it is not tested."
)
_DEPENDS_ON_THE_SEED = Note.warning(
    "depends_on_seed", "What it did depends on the seed. Try another --seed, or --stress."
)
_USES_DICE = Note.routine(
    "uses_global_generator",
    "The strategy uses the global random generator of Python or NumPy. That starts from --seed, 0 "
    "by default, unless the strategy's own code sets a seed.",
)


@dataclass(frozen=True, kw_only=True, slots=True)
class Cautions:
    """What is known of a row that its equity does not show.

    Attributes:
        notes: What to tell the user of this row, whichever other rows there are.
        sees_the_future: Whether its model reads something that gives away the next close.
        adds_cash: Whether its strategy paid money in or took it out, which passes for profit.
        holds_bills: Whether a fund that is as calm as cash may flatter its Sharpe ratio.
        ready_share: For a filter, the share of the window in which its signal had a label.
        ruined_strategy: The name of a strategy whose ruin ended this row before the others.
        pays_to_borrow, was_rebalanced, uses_dice: Whether `--borrow-bps`, `--rebalance` and the
            global random generators had any effect on it.
    """

    notes: Sequence[Note] = ()
    sees_the_future: bool = False
    adds_cash: bool = False
    holds_bills: bool = False
    ready_share: float | None = None
    ruined_strategy: str | None = None
    pays_to_borrow: bool = False
    was_rebalanced: bool = False
    uses_dice: bool = False

    @classmethod
    def of(cls, row: Row, outcome: Outcome, silence: float = 0.0) -> "Cautions":
        """Return the cautions of a row that has been traded on one market.

        `silence` is the share of bars on which its model called neither a rise nor a fall.
        """
        run = outcome.run
        account = run.account
        market = account.market
        sees_the_future = row.labeller is not None and row.labeller.sees_the_future(market)
        bills = bills_held(account)
        ready_share = outcome.ready_share
        notes = [
            *([_SEES_THE_FUTURE] if sees_the_future else []),
            *([_DEPENDS_ON_THE_SEED] if row.has_random_part else []),
            *describe_ending(account, run.shortfall, run.orders["unfilled"]),
            *run.notes,
            *run.warnings,
            *([_USES_DICE] if run.uses_dice else []),
            *([_FEW_LABELS] if lacks_labels(ready_share) else []),
            *_describe_costs(account),
            *map(_describe_bills, bills),
            *_describe_silence(silence),
            *_describe_holdings(row, market),
            *([] if row.strategy.is_ours else _describe_other_feeds(outcome.alone.account)),
            *_describe_idle_cash(account),
        ]
        return cls(
            notes=notes,
            sees_the_future=sees_the_future,
            adds_cash=run.adds_cash,
            holds_bills=bool(bills),
            ready_share=ready_share,
            pays_to_borrow=account.activity.fees != 0,
            was_rebalanced=was_reset(row, outcome),
            uses_dice=run.uses_dice,
        )

    @classmethod
    def across(cls, markets: Mapping[str, "Cautions"]) -> "Cautions":
        """Return the cautions of a row's portfolio, from those of its markets by name."""
        each = markets.values()
        shares = [market.ready_share for market in each if market.ready_share is not None]
        return cls(
            notes=merged_notes({name: market.notes for name, market in markets.items()}),
            sees_the_future=any(market.sees_the_future for market in each),
            adds_cash=any(market.adds_cash for market in each),
            holds_bills=sum(market.holds_bills for market in each) >= _MANY_BILLS * len(each),
            ready_share=statistics.fmean(shares) if shares else None,
        )

    @property
    def why_untested(self) -> str | None:
        """The reason why none of the tests of luck would mean anything, if there is one."""
        if self.ruined_strategy:
            return f"{self.ruined_strategy} ended in ruin"
        if self.adds_cash:
            return "it adds cash"
        if lacks_labels(self.ready_share):
            return "its signal had a label for under half of the window"
        return None


def _describe_costs(account: Account) -> list[Note]:
    """Say so if costs took over half of the gain, or are most of the loss."""
    drag = account.activity.cost_drag
    growth = float(account.equity[-1] / account.equity[0])
    if not (growth > 0 and drag > max(_NOTABLE_DRAG, abs(math.log(growth) + drag) / 2)):
        return []
    text = (
        f"Costs eat the result: its {len(account.fills):,} trades paid "
        f"{account.activity.costs:,.0f}. Without them it would have returned about "
        f"{growth * math.exp(min(drag, 500)) - 1:z,.0%}, and not {growth - 1:z,.0%}."
    )
    return [Note.warning("costs_eat", text)]


def _describe_bills(name: str) -> Note:
    return Note.warning(
        "holds_bills",
        f"{name} is almost as calm as cash, and earned more. Its interest flatters the Sharpe "
        "ratio of whatever holds it, so that is not tested. Give --risk-free a file of bill rates.",
    )


def _describe_silence(share: float) -> list[Note]:
    if share <= _USUAL_SILENCE:
        return []
    text = (
        f"The model called neither a rise nor a fall on {share:.0%} of the bars. "
        "On those, the position stayed as it was."
    )
    return [Note.warning("silent_model", text)]


def _describe_holdings(row: Row, market: Market) -> list[Note]:
    """Say so if the user's labels or holdings leave the row holding the same throughout."""
    if not (row.has_own_holdings and row.labeller):
        return []
    held = row.holdings(row.labeller.names, list(market.feeds)) or {}
    first, *others = held.values()
    if any(weights != first for weights in others):
        return []
    text = (
        f"Every label of {row.labeller.title} holds the same, so the labels change nothing. Say "
        f"what to hold, as in --hold {list(held)[-1]}=0."
    )
    return [Note.warning("labels_change_nothing", text)]


def _describe_other_feeds(account: Account) -> list[Note]:
    """Say so if a user's strategy trades other feeds than the one that it is judged by."""
    market = account.market
    if market.benchmark_feeds or not account.fills["feed"].any():
        return []
    text = (
        f"Buy-and-hold holds only {next(iter(market.feeds))}, the first of {len(market.feeds):,} "
        "feeds, though the strategy trades others. --benchmark NAME or --benchmark equal changes "
        "that."
    )
    return [Note.warning("benchmark_holds_one_feed", text)]


def _describe_idle_cash(account: Account) -> list[Note]:
    market = account.market
    if market.is_users or market.pays_interest or market.length_in_years < SHORTEST_YEARS:
        return []
    share = account.activity.cash_share
    if share < _MUCH_CASH:
        return []
    text = (
        f"It kept {share:.0%} of its equity in cash on average, and cash earned nothing. That "
        "understates its return. It can also overstate its alpha and its Sharpe ratio, which "
        "should count only what beats interest. Give --risk-free a rate or a file of rates."
    )
    return [Note.warning("idle_cash", text)]
