"""One signal's lines on each market, and where each market stands."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.reports.output import as_plain
from driftrader.backtests.reports.shared_notes import merged_notes
from driftrader.backtests.reports.wording import some
from driftrader.backtests.simulation.market.feature_options import require_a_classifier
from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.market.notes import describe_series
from driftrader.backtests.simulation.market.opening import MarketOptions, with_signal_series
from driftrader.backtests.simulation.market.window import select_range
from driftrader.backtests.simulation.signals.lines import SignalLines
from driftrader.backtests.simulation.signals.signal import Signal
from driftrader.backtests.simulation.universe.universe import Member
from driftrader.data_feeds import PriceData
from driftrader.data_feeds.notes import Note
from driftrader.data_feeds.times import format_time
from driftrader.detectors.base import BEAR
from driftrader.signals.base import require_bars
from driftrader.signals.periods import longest_pause
from driftrader.strategies import STRATEGIES


@dataclass(frozen=True)
class MarketLines:
    """
    Attributes:
        lines: Over the window. Where only the latest is wanted, they have only the label.
        standing: The `regime`, `since` and `age` at its last bar.
        patience: The longest that it may be silent before it is stale.
    """

    name: str
    data: PriceData
    lines: pd.DataFrame
    settings: dict[str, Any]
    standing: dict[str, Any]
    patience: pd.Timedelta
    notes: list[Note]

    @property
    def has_regimes(self) -> bool:
        return "regime" in self.lines


def open_for_signals(options: MarketOptions) -> Market:
    """Its window is all that was asked for, since nothing is traded."""
    assert options.read is not None
    name, data = options.read
    market = Market({name: data}, *select_range(data.bars.index, options.span), options.terms)
    return with_signal_series(market, options)


def lines_of(
    signal: Signal,
    trading: Mapping[str, Any],
    only_latest: bool,
    is_several: bool,
    plan: None,
    member: Member,
) -> MarketLines:
    """`trading` has the parameters that turn a prediction into a position."""
    market = member.market
    require_a_classifier(market, signal.takes_features)
    signal.check(market)
    if why := signal.why_blind(market):
        raise BacktestError(why)
    require_bars(signal.title, signal.bars_needed(market), market.stop)
    # A spell may have begun before the window.
    whole = signal.lines(replace(market, first_bar=0), quickly=is_several)
    half = signal.lines_without_the_first_half(market, quickly=is_several)
    names = list(whole.values)
    whole = _with_position(whole, signal, trading, market)
    half = half and _with_position(half, signal, trading, market)
    shown = whole.between(market.first_bar, market.stop).shown()
    kept = [_label_line(whole)] if only_latest else names
    of_memory = _describe_memory(signal, market, whole, half) if half else []
    return MarketLines(
        name=member.name,
        data=market.data,
        lines=pd.DataFrame({name: shown[name] for name in kept}, market.times),
        settings=as_plain(whole.settings) if is_several else whole.settings,
        standing=_standing(whole, market.bars.index),
        patience=pd.Timedelta(days=longest_pause(market.clock.period)),
        notes=market.remarks + describe_series(market) + signal.describe(market) + of_memory,
    )


def _with_position(
    lines: SignalLines, signal: Signal, trading: Mapping[str, Any], market: Market
) -> SignalLines:
    """A prediction's label is the position that its strategy would take."""
    if "regime" in lines.values:
        return lines
    labels = STRATEGIES[signal.traded_by].labels(trading, lines.values, market.clock.closes)
    return lines._replace(values=lines.values | {"position": labels})


def _label_line(lines: SignalLines) -> str:
    return "regime" if "regime" in lines.values else "position"


def _describe_memory(
    signal: Signal, market: Market, whole: SignalLines, half: SignalLines
) -> list[Note]:
    own, other = (one.values[_label_line(one)][-1] for one in (whole, half))
    if np.isnan([own, other]).any() or own == other:
        return []
    times = market.clock_read.bars.index
    what = "label" if "regime" in whole.values else "position"
    text = (
        f"The latest {what} depends on where the file starts. It is {signal.names[int(own)]}, "
        f"but {signal.names[int(other)]} without the first half, before "
        f"{format_time(times[len(times) // 2])}."
    )
    return [Note.warning("depends_on_start", text)]


def _standing(lines: SignalLines, times: "pd.Index[Any]") -> dict[str, Any]:
    name = _label_line(lines)
    labels = lines.values[name]
    if np.isnan(labels[-1]):
        return dict.fromkeys(("regime", "since", "age"))
    first = len(labels) - int(np.argmax(np.append(labels[::-1], np.nan) != labels[-1]))
    label = lines.between(len(labels) - 1, len(labels)).shown()[name][0]
    age = lines.values["age"][-1] if "age" in lines.values else len(labels) - 1 - first
    return {
        "regime": label if isinstance(label, str) else int(label),
        "since": format_time(times[first]),
        "age": int(age),
    }


def _stale(markets: Sequence[MarketLines]) -> list[bool]:
    """Against the newest of them, so that the same files always give the same answer."""
    newest = max(one.lines.index[-1] for one in markets)
    return [newest - one.lines.index[-1] > one.patience for one in markets]


def latest_table(markets: Sequence[MarketLines]) -> pd.DataFrame:
    records = [
        {"time": format_time(one.lines.index[-1]), **one.standing, "stale": int(is_stale)}
        for one, is_stale in zip(markets, _stale(markets), strict=True)
    ]
    table = pd.DataFrame(records, pd.Index([one.name for one in markets], name="symbol"))
    has_words = any(isinstance(one, str) for one in table["regime"])
    return table.astype({"age": "Int64"} if has_words else {"age": "Int64", "regime": "Int64"})


def all_lines(markets: Sequence[MarketLines]) -> pd.DataFrame:
    table = pd.concat(one.lines for one in markets)
    names = np.array([one.name for one in markets], object)
    table.insert(0, "symbol", names.repeat([len(one.lines) for one in markets]))
    return table


def describe_markets(markets: Sequence[MarketLines]) -> list[Note]:
    notes = {one.name: one.data.findings.notes + one.notes for one in markets}
    if len(markets) == 1:
        return notes[markets[0].name]
    stale = [
        f"{one.name} ({format_time(one.lines.index[-1])})"
        for one, is_stale in zip(markets, _stale(markets), strict=True)
        if is_stale
    ]
    of_age = (
        [
            Note.warning(
                "stale_market", f"The last bar is stale, beside the others', in {some(stale)}."
            )
        ]
        if stale
        else []
    )
    return of_age + merged_notes(notes)


def bear_share(markets: Sequence[MarketLines]) -> "dict[str, pd.Series[float]]":
    """Each market counts from its first label to its last bar."""
    if not markets[0].has_regimes:
        return {}
    labels = (one.lines["regime"].dropna() for one in markets)
    bears = pd.concat(
        [one.isin([BEAR, "bear"]).astype("float32") for one in labels], axis=1, sort=True
    )
    return {"bear": bears.ffill(limit_area="inside").mean(axis=1).astype(float)}
