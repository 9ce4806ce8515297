"""What a user must be told about a filter."""

from collections.abc import Sequence

from driftrader.backtests.simulation.engines.following.brief import Followed
from driftrader.backtests.simulation.engines.run import Run
from driftrader.backtests.simulation.market.account import Account
from driftrader.backtests.simulation.rows.row import Row
from driftrader.data_feeds.notes import Note
from driftrader.data_feeds.times import format_time
from driftrader.detectors.toolkit.arrays import Floats, across

_NOTABLE_SCALE = 1.25


def describe_refusal(why: str) -> str:
    return f"No filter can follow this broker faithfully, since {why}."


def describe_filter(row: Row, runs: Sequence[Run], scale: float) -> list[Note]:
    """The strategies' own notes come after their names, unless all have them."""
    named = list(zip((part.strategy.name for part in row.parts), runs, strict=True))
    notes = [
        note if all(note in other.notes for other in runs) else note.retold(f"{name}: ")
        for name, run in named
        for note in run.notes
    ]
    notes = list(dict.fromkeys(notes)) + describe_scale(scale)
    for name, run in named:
        if run.account.is_ruined:
            notes.append(
                Note.warning(
                    "strategy_ruined",
                    f"{name} alone was ruined, so the filtered run ends there too.",
                )
            )
    return notes


def largest_scale(runs: Sequence[Run], holder: Account) -> float:
    """The most times a strategy's own units that were held, of those that do not size by equity."""
    scales = [
        (holder.units[:, column] * (run.account.activity.positions[: len(holder.equity)] > 0)).max()
        for column, run in enumerate(runs)
        if not run.sizes_by_equity
    ]
    return float(max(scales, default=1.0))


def describe_scale(largest: float) -> list[Note]:
    if largest <= _NOTABLE_SCALE:
        return []
    return [
        Note.warning(
            "filter_scale",
            "A filter holds the same share of equity as the strategy alone, not the same units. "
            f"Here that came to as much as {largest:,.2f} times its units.",
        )
    ]


def describe_follower(followed: Followed, targets: Floats) -> list[Note]:
    market, notes = followed.account.market, []
    times = market.times
    if cuts := followed.cuts:
        notes.append(
            Note.warning(
                "filter_orders_cut",
                f"The filter lacked the cash for {len(cuts):,} of its orders, the first on "
                f"{format_time(times[cuts[0][0]])}. They were cut to what the broker would take, "
                f"by up to {max(share for _, share in cuts):.0%}.",
            )
        )
    if followed.stuck_since is not None and not followed.account.is_ruined:
        notes.append(
            Note.warning(
                "filter_switch_late",
                f"The filter's switch of {format_time(times[followed.stuck_since])} was filled "
                "late, or never in full: a feed that it trades had no fresh price, or too little "
                "volume.",
            )
        )
    if across(targets).max() > 1 + 1e-9:
        rate = "at the risk-free rate" if market.cash_returns.any() else "for nothing"
        notes.append(
            Note.warning(
                "filter_borrowing", f"Weights above 1 borrow {rate}, with no margin calls."
            )
        )
    return notes
