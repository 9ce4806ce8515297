"""Signs that prices are not what they seem.

- A jump like a split is an open at least 1.8 times the close before it, at most 1/1.8 of it, or
  within 3% of a 3-for-2 split.
- A jump within a bar is an open and close 1.8 times apart, or a high or low 3 times beyond both.
- A spike lies over 3% and 8 usual moves from both neighbours, or 12 if the bar has no range.
- Ranges are late if, over 500 or more daily or longer bars, the side on which the high and low lean
  foretells the next close in more than 62% of them.
"""

from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from driftrader.data_feeds.errors import DataError
from driftrader.data_feeds.reading.context import Findings
from driftrader.data_feeds.reading.table import Floats, Integers, first
from driftrader.data_feeds.reading.values.bars import Bars, Values
from driftrader.data_feeds.reading.words.vocabulary import PRICE_ROLES
from driftrader.data_feeds.times import NANOSECONDS_PER_DAY, format_time, nanoseconds

Times: TypeAlias = "pd.Index[Any]"

_SPLIT_JUMP = 1.8
_THREE_FOR_TWO = (1.455, 1.545)
_SMALL_MOVE = 0.99 * min(_SPLIT_JUMP, *_THREE_FOR_TWO)
_SPIKE = 3  # Of a high or low. A real crash has gone beyond the size of a split, and come back.
_JUMPS_SHOWN, _SPIKES_SHOWN = 3, 10
_LEAST_SPIKE, _LEFT_OF_A_SPIKE = 1.03, 0.25
_FEWEST_BARS_FOR_SPIKES, _NEIGHBOURS = 20, 30
_USUAL_MOVES_IN_A_SPIKE = 8, 12
_BARS_TO_JUDGE_ORDER = 30
_BARS_TO_JUDGE_RANGE = 500
_SUSPECT_HIT_RATE = 0.62
_AROUND = np.arange(-_NEIGHBOURS, _NEIGHBOURS)


def check_roles(times: Integers, values: Values, order_assumed: bool, named: bool) -> None:
    """Refuse columns that do not behave as open, high, low and close.

    Args:
        order_assumed: Whether there was no header.
        named: Whether the user gave the roles.
    """
    if not set(PRICE_ROLES) <= values.keys():
        return
    open_, high, low, close = (values[role] for role in PRICE_ROLES)
    cause = None
    if (high < low).mean() > 0.5:
        cause = "the high is below the low in most rows"
    elif not named and ((low > 0) & ((close > 1.02 * high) | (close < low / 1.02))).mean() > 0.5:
        cause = "the close is far outside the high and low in most rows"
    elif order_assumed:
        if ((high < np.maximum(open_, close)) | (low > np.minimum(open_, close))).mean() > 0.3:
            cause = "there is no header, and the columns do not fit open, high, low, close"
        elif len(times) >= _BARS_TO_JUDGE_ORDER:
            order = np.argsort(times, kind="stable")
            open_, close = open_[order], close[order]
            if (abs(open_[1:] - close[:-1]) > abs(close[1:] - open_[:-1])).mean() > 0.7:
                cause = "there is no header, and the close seems to come before the open"
    if cause:
        raise DataError(f"{cause}. Give their roles, as in --columns date,close,high,low,open.")


def warn_of_oddities(bars: Bars, findings: Findings) -> None:
    _warn_of_odd_prices(bars.index, bars.values, findings)
    _warn_of_spikes(bars.index, bars.values, findings)
    if bars.values["high"] is not bars.values["low"]:  # As they are where there are closes only.
        _warn_of_jumps_within_bars(bars.index, bars.values, findings)
        _warn_of_late_ranges(bars.index, bars.values, findings)


def _warn_of_odd_prices(index: Times, bars: Values, findings: Findings) -> None:
    open_, close = bars["open"], bars["close"]
    if bars["low"].min() > 0 and _are_small_moves(open_[1:] / close[:-1]):
        return
    negative = (open_ < 0) | (close < 0)
    if negative.any():
        findings.warn(
            "negative_price",
            f"The price is negative on {format_time(index[first(negative)])}. A backtest "
            "cannot run across it: choose a window with --start and --end.",
        )
    ratios = np.where(negative[1:] | negative[:-1], 1, open_[1:] / close[:-1])
    sizes = np.maximum(ratios, 1 / ratios)
    three_for_two = (_THREE_FOR_TWO[0] < 1 / ratios) & (1 / ratios < _THREE_FOR_TWO[1])
    jumps = np.flatnonzero((sizes >= _SPLIT_JUMP) | three_for_two) + 1
    if len(jumps):
        shown = _shown(index, jumps, close[jumps - 1], open_[jumps])
        findings.warn(
            "possible_split",
            f"The price jumps like an unadjusted split on {shown}. A backtest "
            "counts that as a real gain or loss: if it is a split, use adjusted prices.",
        )


def _are_small_moves(ratios: Floats) -> bool:
    """Return whether all are well short of the smallest jump that looks like a split."""
    return bool(ratios.min(initial=1) > 1 / _SMALL_MOVE and ratios.max(initial=1) < _SMALL_MOVE)


def _warn_of_jumps_within_bars(index: Times, bars: Values, findings: Findings) -> None:
    """Such as a decimal mark that slipped in one of the four prices."""
    high, low = bars["high"], bars["low"]
    (jumps,) = (high >= _SPLIT_JUMP * low).nonzero()
    if not len(jumps):
        return
    bottom, top = np.sort([bars[role][jumps] for role in ("open", "close")], axis=0)
    has_spike = (high[jumps] >= _SPIKE * top) | (bottom >= _SPIKE * low[jumps])
    jumps = jumps[(bottom > 0) & (has_spike | (top >= _SPLIT_JUMP * bottom))]
    if len(jumps):
        findings.warn(
            "jump_within_bar",
            f"The price jumps within one bar on {_shown(index, jumps, low[jumps], high[jumps])}. "
            "A backtest takes those prices as real: if one is a fault, correct it.",
        )


def _warn_of_spikes(index: Times, bars: Values, findings: Findings) -> None:
    """Bars that lie far from both of their neighbours, which agree with each other."""
    high, low, close = bars["high"], bars["low"], bars["close"]
    if len(close) < _FEWEST_BARS_FOR_SPIKES or close.min() <= 0:
        return
    changes = close[1:] / close[:-1]
    (found,) = ((changes[:-1] > _LEAST_SPIKE) | (changes[:-1] < 1 / _LEAST_SPIKE)).nonzero()
    before = close[found]
    leaps = np.abs(close[1:][found] - before)
    is_undone = np.abs(close[2:][found] - before) < _LEFT_OF_A_SPIKE * leaps
    found = found[is_undone] + 1
    if not len(found):
        return
    around = found[:, None] + _AROUND
    moves = np.abs(np.log(changes.take(around, mode="clip")))
    own_moves = moves[:, _NEIGHBOURS - 1].copy()
    moves.sort(axis=1)
    usual = (moves[:, _NEIGHBOURS - 1] + moves[:, _NEIGHBOURS]) / 2  # Quicker than np.median.
    if not (own_moves > min(_USUAL_MOVES_IN_A_SPIKE) * usual).any():
        return
    # Without a range, a real crash and its rebound look more like a fault.
    is_far = own_moves > np.where(high[found] > low[found], *_USUAL_MOVES_IN_A_SPIKE) * usual
    above = low[found] - np.maximum(high[found - 1], high[found + 1])
    below = np.minimum(low[found - 1], low[found + 1]) - high[found]
    is_far &= np.maximum(above, below) > (1 - _LEFT_OF_A_SPIKE) * leaps[is_undone]
    around = np.clip(around, 0, len(changes) - 1)
    is_a_tick = (close[around] == close[found, None]).sum(axis=1) > 2  # It keeps coming back.
    found = found[is_far & ~is_a_tick]
    if len(found):
        shown = _shown(index, found, close[found - 1], close[found], _SPIKES_SHOWN)
        findings.warn(
            "price_spike",
            f"The close leaps, and the next bar undoes that, on {shown}. A backtest takes those "
            "prices as real: if one is a fault, correct it or remove its row.",
        )


def _shown(
    index: Times, jumps: Integers, starts: Floats, ends: Floats, most: int = _JUMPS_SHOWN
) -> str:
    shown = [
        f"{format_time(index[bar])} ({start:,.6g} to {end:,.6g})"
        for bar, start, end in zip(jumps[:most], starts, ends, strict=False)
    ]
    more = f" and {len(jumps) - most:,} more times" if len(jumps) > most else ""
    return ", ".join(shown) + more


def _warn_of_late_ranges(index: Times, bars: Values, findings: Findings) -> None:
    """Some vendors take a currency's close at the start of the day, and its range after that."""
    if (bars["high"] == bars["low"]).all():
        return
    times = nanoseconds(index)
    # Within a day, the bounce between bid and ask has the same effect, and is no fault of the data.
    if (int(times[-1]) - int(times[0])) // NANOSECONDS_PER_DAY < 0.9 * len(times):
        return
    close = bars["close"]
    lean = (bars["high"] - close) - (close - bars["low"])
    agreement = np.sign(lean[:-1]) * np.sign(np.diff(close))
    judged = int(np.count_nonzero(agreement != 0))
    hit_rate = np.count_nonzero(agreement > 0) / max(judged, 1)
    if judged >= _BARS_TO_JUDGE_RANGE and hit_rate > _SUSPECT_HIT_RATE:
        findings.ranges_look_ahead = True
        findings.warn(
            "ranges_foretell",
            f"The high and low foretell the next close's direction in {hit_rate:.0%} of bars, "
            "so they probably cover time after their own close. A signal that uses them, as the "
            "direction signal does, then sees the future.",
        )
