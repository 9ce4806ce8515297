"""The same past with another future."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from driftrader.backtests.lookahead.trace import Moment
from driftrader.backtests.simulation.market.features import Feature
from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.signals.labels import GivenLabels
from driftrader.backtests.simulation.signals.signal import Signal
from driftrader.data_feeds import PriceData
from driftrader.detectors.toolkit.arrays import Ints
from driftrader.signals.periods import known_rows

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


def market_with_future(market: Market, cut: Moment, future: Future) -> Market:
    """With every series changed from the first of its bars that is not known at `cut`."""
    now, feeds, source = market.bars.index[cut.bar], {}, market.signal_series
    for name, data in market.feeds.items():
        bars = data.bars.loc[: market.bars.index[-1]]
        row = int(bars.index.searchsorted(now, "right")) - 1
        own = Moment(max(row, 0), row >= 0 and (cut.closed or bars.index[row] < now))
        feeds[name] = _changed(replace(data, bars=bars), own, future)
    if source is not None and future != "cut-off":
        clock = market.clock
        row = _last_known(
            known_rows(source.clock.times, source.period, clock.times, clock.period), cut
        )
        source = replace(source, data=_changed(source.data, Moment(max(row, 0), row >= 0), future))
    stop = len(next(iter(feeds.values())).bars)
    features = tuple(_feature_with_future(one, market, cut, future) for one in market.features)
    return replace(market, feeds=feeds, stop=stop, signal_series=source, features=features)


def _feature_with_future(feature: Feature, market: Market, cut: Moment, future: Future) -> Feature:
    """A column of the traded file changes with that."""
    if feature.other is None or future not in ("up", "down"):
        return feature
    values = feature.other.values.copy()
    row = _last_known(feature.rows_on(market.data, market.clock), cut)
    values.iloc[row + 1 :] += (1 if future == "up" else -1) * _OVERSHOOT * (values.abs().max() + 1)
    return replace(feature, other=replace(feature.other, values=values))


def signal_with_future(signal: Signal, market: Market, cut: Moment, future: Future) -> Signal:
    """Given labels that are not known at `cut` become the first of their names, or the last."""
    if not isinstance(signal, GivenLabels) or future not in ("up", "down"):
        return signal
    row = _last_known(signal.times_on(market).rows_on(market.clock.times), cut)
    labels: Any = signal.labels.astype(pd.CategoricalDtype(list(signal.names.values())))
    labels.iloc[row + 1 :] = labels.cat.categories[-1 if future == "down" else 0]
    return replace(signal, labels=labels, unchanged=signal)


def _last_known(rows: Ints, cut: Moment) -> int:
    return int(rows[cut.finished_bars - 1]) if cut.finished_bars else -1


def _changed(data: PriceData, cut: Moment, future: Future) -> PriceData:
    """A file's other columns move too, beyond their whole range."""
    if cut.finished_bars >= len(data.bars):
        return replace(data, bars=data.bars.copy())
    bars = with_future(data.bars, cut, future)
    extras, later = data.extras.reindex(bars.index), bars.index[cut.finished_bars :]
    if len(extras.columns) and future in ("up", "down"):
        sign = 1 if future == "up" else -1
        extras.loc[later] += sign * _OVERSHOOT * (extras.abs().max() + 1)
    return replace(data, bars=bars, extras=extras)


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
