"""What a user must be told about a portfolio: who joins late, who ends, and who is missing."""

from collections.abc import Mapping
from itertools import compress

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from driftrader.backtests.simulation.market.resets import NEVER
from driftrader.data_feeds.plurals import counted
from driftrader.data_feeds.times import day_numbers, format_time
from driftrader.signals.periods import judge_period, longest_pause

Windows = Mapping[str, tuple[pd.Timestamp, pd.Timestamp]]
_MOST_DATED = 5
_SURVIVORS = (
    "No market ends before the others, so these may be survivors, picked with hindsight. Those "
    "that failed or were closed are then missing, which flatters holding them."
)


def describe_comings_and_goings(
    windows: Windows, late: list[str], times: pd.DatetimeIndex, rebalance: str
) -> list[str]:
    """`windows` has each market's first and last time, and `times` are the portfolio's."""
    notes = []
    if late:
        starts = _dated({name: windows[name][0] for name in late})
        then = "it never joins" if rebalance == NEVER else "it joins at the next reset"
        notes.append(
            f"The portfolio opens on {format_time(times[0])} with "
            f"{counted(len(windows) - len(late), 'market')}. Where one starts later, {then}: "
            f"{starts}."
        )
    is_over = has_ended(pd.DatetimeIndex([last for _, last in windows.values()]), times)
    ended = {name: windows[name][1] for name in compress(windows, is_over)}
    if not ended:
        return [*notes, _SURVIVORS]
    return [
        *notes,
        "A market that ends is cash from its last close, at no cost. That flatters, since nobody "
        f"could be sure to sell at that price: {_dated(ended)}.",
    ]


def has_ended(lasts: pd.DatetimeIndex, times: pd.DatetimeIndex) -> NDArray[np.bool_]:
    """Whether a market with such a last bar was more than closed at the last of `times`."""
    patience = pd.Timedelta(days=longest_pause(judge_period(day_numbers(times))))
    return np.asarray(times[-1] - lasts > patience)


def _dated(times: Mapping[str, pd.Timestamp]) -> str:
    shown = [f"{name} ({format_time(time)})" for name, time in list(times.items())[:_MOST_DATED]]
    rest = len(times) - len(shown)
    return ", ".join(shown) + (f" and {rest:,} more" if rest else "")
