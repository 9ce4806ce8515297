"""The same past with another future."""

from typing import Literal

import numpy as np
import pandas as pd

from driftrader.backtests.lookahead.trace import Moment

Future = Literal["real", "up", "down", "calm", "cut-off"]

# Far beyond a real bar's move, so that a peek with any threshold on it changes its mind.
_JUMP = 1.5
# Beyond the file's whole range, so that its mean, its extremes and its last price all move.
_OVERSHOOT = 4.0
_VOLUME_FACTOR = 5.0
# Indicators divide by ranges and by losses, so the bars must go both ways.
_NOISE = 0.02
# To a peek at the size of a move, up and down look alike.
_CALM_NOISE = 1e-7


def futures_at(cut: Moment) -> tuple[Future, ...]:
    """A file cannot end halfway through a bar, so a cut at an open has no cut-off."""
    return ("up", "down", "calm", "cut-off") if cut.closed else ("up", "down", "calm")


def with_future(bars: pd.DataFrame, cut: Moment, future: Future) -> pd.DataFrame:
    """A copy of `bars` in which all that is known at `cut` is the same."""
    if future == "real":
        return bars.copy()
    if future == "cut-off":
        return bars.iloc[: cut.finished_bars].copy()
    count = len(bars) - cut.finished_bars
    prices = bars[["open", "high", "low", "close"]].abs().replace(0.0, 1.0).to_numpy()
    known = prices[cut.bar] if cut.closed else prices[cut.bar, :1]
    volumes = bars["volume"].fillna(0).to_numpy()
    if future == "calm":
        latest, spread = known[-1], _CALM_NOISE
        trend, volume = np.full(count, latest), volumes[cut.bar] or 1.0
    else:
        sign, extreme = (1, np.max) if future == "up" else (-1, np.min)
        latest, spread = extreme(known), sign * _NOISE
        trend = np.geomspace(latest * _JUMP**sign, extreme(prices) * _OVERSHOOT**sign, count)
        volume = (extreme(volumes) or 1.0) * _VOLUME_FACTOR**sign
    noise = np.exp(np.random.default_rng(cut.bar).normal(size=(4, count)) * spread)
    close_noise, high_noise, low_noise, volume_noise = noise

    closes = trend * close_noise
    opens = np.sqrt(np.append(latest, closes[:-1]) * closes)
    if not cut.closed:
        opens[0] = bars["open"].iloc[cut.bar]
    columns = {
        "open": opens,
        "high": np.maximum(opens, closes) * np.maximum(high_noise, 1 / high_noise),
        "low": np.minimum(opens, closes) / np.maximum(low_noise, 1 / low_noise),
        "close": closes,
        "volume": volume * volume_noise,
    }
    later = pd.DataFrame(columns, index=bars.index[cut.finished_bars :])
    return pd.concat([bars.iloc[: cut.finished_bars], later])
