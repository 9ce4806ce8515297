"""What a user must be told about a portfolio: who joins late, who ends, and who is missing."""

from collections.abc import Mapping

import pandas as pd

from driftrader.backtests.simulation.market.resets import NEVER
from driftrader.data_feeds.notes import Note
from driftrader.data_feeds.plurals import counted
from driftrader.data_feeds.times import format_time

Dated = Mapping[str, pd.Timestamp]
_MOST_DATED = 5
_SURVIVORS = Note.warning(
    "survivors",
    "No market ends before the others, so these may be survivors, picked with hindsight. Those "
    "that failed or were closed are then missing, which flatters holding them.",
)


def describe_late(late: Dated, opening: pd.Timestamp, markets: int, rebalance: str) -> list[Note]:
    then = "it never joins" if rebalance == NEVER else "it joins at the next reset"
    note = Note.routine(
        "markets_join_late",
        f"The portfolio opens on {format_time(opening)} with "
        f"{counted(markets - len(late), 'market')}. Where one starts later, {then}: "
        f"{_dated(late)}.",
    )
    return [note] if late else []


def describe_early(early: Dated) -> list[Note]:
    note = Note.routine(
        "markets_start_sooner_alone",
        "A short market starts sooner by itself than in the portfolio, where all warm up alike. "
        f"Otherwise the first money would go to those that end early: {_dated(early)}.",
    )
    return [note] if early else []


def describe_ended(ended: Dated) -> list[Note]:
    if not ended:
        return [_SURVIVORS]
    return [
        Note.warning(
            "markets_end_early",
            "A market that ends is cash from its last close, at no cost. That flatters, since "
            f"nobody could be sure to sell at that price: {_dated(ended)}.",
        ),
    ]


def _dated(times: Dated) -> str:
    shown = [f"{name} ({format_time(time)})" for name, time in list(times.items())[:_MOST_DATED]]
    rest = len(times) - len(shown)
    return ", ".join(shown) + (f" and {rest:,} more" if rest else "")
