"""When `--rebalance` trades back to the weights: after the last close of each period."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from driftrader.backtests.simulation.market.market import Market
from driftrader.data_feeds.notes import Note
from driftrader.detectors.toolkit.arrays import Floats, Ints, across
from driftrader.detectors.toolkit.parameters import one_of

NEVER, MONTHLY = "never", "monthly"
_MONTHS = {NEVER: 0, MONTHLY: 1, "quarterly": 3, "yearly": 12}
NO_MIX = Note.warning(
    "no_mix", "--rebalance has no effect, since no mix is held over the end of a period."
)


def checked_rebalance(rebalance: str | None) -> str | None:
    return None if rebalance is None else one_of("--rebalance", rebalance, _MONTHS)


def period_numbers(times: "pd.Index[Any]", rebalance: str) -> Ints:
    """From 0, rising by one wherever a new month, quarter or year has begun."""
    if rebalance == NEVER:
        return np.zeros(len(times), np.int64)
    periods = times.to_numpy().astype("datetime64[M]").astype(np.int64) // _MONTHS[rebalance]
    return np.cumsum(np.diff(periods, prepend=periods[0]) > 0)


def with_resets(market: Market, rebalance: str | None) -> Market:
    """The next bar's date shows that a period has ended, and the trade is at that bar's open."""
    if rebalance in (None, NEVER):
        return market
    ends = np.flatnonzero(np.diff(period_numbers(market.bars.index, str(rebalance))))
    return replace(market, reset_bars=frozenset(ends.tolist()))


def resets_of_mixes(market: Market, targets: Floats) -> NDArray[np.bool_]:
    """For each close with `targets`. All in one asset, or all in cash, cannot drift."""
    resets = market.resets[: len(targets)]
    if not resets.any():
        return resets
    is_mix = ((targets != 0) & (targets != 1)).any(axis=1) | (across(targets) > 1)
    return np.asarray(resets & is_mix)
