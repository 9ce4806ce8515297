"""The series beside the traded one: reading them, and setting them on its clock."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.simulation.market.clock import Clock, SignalSeries
from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.market.prices import get_prices
from driftrader.data_feeds import DataError, PriceData, split_reference
from driftrader.data_feeds.notes import Note
from driftrader.data_feeds.reading.context import Findings
from driftrader.data_feeds.references import stem_of
from driftrader.data_feeds.times import day_numbers, format_time, nanoseconds
from driftrader.signals.periods import (
    ROUNDING,
    Period,
    Size,
    certain_ends,
    judge_period,
    known_rows,
    longest_pause,
    period_made_from,
)

Read = TypeVar("Read")
_FOR_ALL_FILES, _HINTS = ("adjust", "timezone"), ("date_format", "decimal", "encoding")
_NUMPY_UNITS = {"min": "m", "d": "D", "w": "D", "mo": "M"}


def named(given: Any, otherwise: str) -> tuple[str, Any]:
    """Its name, and what to read. It may be `NAME=FILE`, `FILE:PICK`, or a pair with its name."""
    if isinstance(given, tuple):
        return str(given[0]), given[1]
    if not isinstance(given, str | Path):
        return otherwise, given
    name, path, pick = split_reference(str(given))
    stem = otherwise if path == "-" else stem_of(path)
    return name or pick or stem, str(given).removeprefix(f"{name}=" if name else "")


def listed(given: Any) -> list[Any]:
    """From None, one, several, or a dict by name."""
    if isinstance(given, Mapping):
        return list(given.items())
    if given is None:
        return []
    return list(given) if isinstance(given, list | tuple) else [given]


def read_other(reader: Callable[..., Read], source: Any, options: Mapping[str, Any]) -> Read:
    """The flags that describe the traded file apply to another only if it needs them."""
    shared = {name: options[name] for name in _FOR_ALL_FILES if name in options}
    hints = {name: options[name] for name in _HINTS if options.get(name)}
    try:
        return reader(source, **shared)
    except DataError:
        if not hints:
            raise
    return reader(source, **shared, **hints)


def other_prices(source: Any, options: Mapping[str, Any]) -> PriceData:
    if isinstance(source, PriceData):
        return source
    return read_other(lambda one, **chosen: get_prices(one, chosen), source, options)


def require_overlap(name: str, index: "pd.Index[Any]", clock: "pd.Index[Any]") -> None:
    if index[0] > clock[-1] or index[-1] < clock[0]:
        spans = (" to ".join(map(format_time, one[[0, -1]])) for one in (index, clock))
        raise BacktestError(
            "{} runs from {}, and the backtest from {}: they do not overlap.".format(name, *spans)
        )


def check_clocks(
    name: str, index: "pd.Index[Any]", findings: Findings, market: Market
) -> list[Note]:
    """Refuse an intraday series in another zone than the traded one, or say that it may be."""
    theirs, ours = findings.offsets, market.data.findings.offsets
    if not (market.clock.period.is_intraday and judge_period(day_numbers(index)).is_intraday):
        return []
    if bool(theirs) != bool(ours):
        return [describe_one_clock(name)]
    times = nanoseconds(index[(index >= market.bars.index[0]) & (index <= market.bars.index[-1])])
    own, other = (
        np.array(one)[np.maximum(np.searchsorted(np.array(one)[:, 0], times, "right") - 1, 0), 1]
        for one in (ours or [(0, 0)], theirs or [(0, 0)])
    )
    # Around a weekend on which the clocks change, one file may not have had a bar to show it yet.
    if (own != other).sum() > 0.02 * len(times):
        raise BacktestError(
            f"The times of {name} are in another zone than the traded file's. Give --timezone, as "
            "--timezone America/New_York, to read them all on one clock."
        )
    return []


def describe_one_clock(name: str) -> Note:
    return Note.warning(
        "time_zone_assumed",
        f"Only one of {name} and the traded file gives its time zone. They are taken to be on one "
        "clock. If they are not, the backtest may see the future.",
    )


def signal_series(name: str, data: PriceData, size: str | None) -> SignalSeries:
    own = judge_period(day_numbers(data.bars.index))
    if size is None:
        return SignalSeries(name, data, own)
    longer = Size.of("--signal-bars", size, "5min, 1h, 1d, 1w or 1mo")
    period = period_made_from(longer, day_numbers(data.bars.index), own)
    if period.days < own.days * 1.001:
        raise BacktestError(
            f"--signal-bars {size} would have no effect: the bars of {name} are {data.bar_size} "
            "long. Name a longer size."
        )
    rules = {"open": "first", "high": "max", "low": "min", "close": "last", "volume": "sum"}
    starts = _starts(data.bars.index.to_numpy(), *longer)
    bars = data.bars.groupby(starts).agg(rules)
    made_from = (
        SignalSeries(name, data, own),
        np.flatnonzero(np.append(starts[1:] > starts[:-1], True)),
    )
    return SignalSeries(
        f"{name} in {size}", replace(data, bars=bars.rename_axis("time")), period, made_from
    )


def _starts(times: Any, count: int, unit: str) -> Any:
    """The start of the longer bar that each of `times` falls in. Weeks start on Monday."""
    kind, length = _NUMPY_UNITS.get(unit, unit), count * (7 if unit == "w" else 1)
    origin = np.datetime64("1970-01-05" if unit == "w" else "1970-01", kind)  # type: ignore[call-overload]
    steps = (times.astype(f"datetime64[{kind}]") - origin).astype(np.int64)
    return (origin + steps // length * length).astype("datetime64[ns]")


def on_the_clock(name: str, data: PriceData, clock: Clock) -> tuple[PriceData, Any]:
    """A feed with stamps that do not give it away early. If it can only be read, the stamps that
    its bars had come with it."""
    times, index = day_numbers(data.bars.index), data.bars.index.to_numpy()
    period, theirs = judge_period(times), clock.bars.index.to_numpy()
    if period.days < clock.period.days:
        raise BacktestError(
            f"--feed {name} has shorter bars than the traded file, whose close would then be seen "
            "too early. Give the file with the shortest bars first."
        )
    is_tradable = period.days == clock.period.days
    if is_tradable and period.is_intraday:
        # With other stamps, its bars would open while the traded file's are under way.
        since = (
            times - clock.times[np.maximum(np.searchsorted(clock.times, times + ROUNDING) - 1, 0)]
        )
        if not ((since > ROUNDING) & (since < period.days - ROUNDING)).any():
            return data, None
        is_tradable = False
    ends = certain_ends(times, period.by_the_calendar)
    their_ends = certain_ends(clock.times, clock.period.by_the_calendar)
    is_tradable &= bool(np.isin(ends, their_ends).any())
    if is_tradable:  # The same day, week or month gets the same stamp.
        bars = np.searchsorted(their_ends, ends)
        stamps = np.where(np.isin(ends, their_ends), theirs.take(bars, mode="clip"), index)
    else:
        known = known_rows(times, period, clock.times, clock.period)
        bars = np.searchsorted(known, np.arange(known[-1] + 1))
        stamps = np.where(np.arange(len(bars)) < known[0], index[: len(bars)], theirs[bars])
    if not len(stamps):
        raise BacktestError(f"--feed {name} has no bar that ends before the backtest does.")
    kept, new = np.append(stamps[1:] > stamps[:-1], True), pd.DatetimeIndex(stamps, name="time")
    frames = data.bars, data.extras.reindex(data.bars.index)
    restamped, extras = (one.iloc[: len(new)].set_axis(new)[kept] for one in frames)
    own = None if is_tradable else data.bars.index[: len(new)][kept]
    return replace(data, bars=restamped, extras=extras), own


def describe_staleness(
    name: str, index: "pd.Index[Any]", period: Period, market: Market, holes: bool = True
) -> list[Note]:
    """Where a series has nothing new to say, while the window goes on."""
    clock = market.clock
    times, now, notes = day_numbers(index), clock.times[market.first_bar :], []
    rows = known_rows(times, period, now, clock.period)
    late = now - times[rows] > longest_pause(period)
    gaps = np.unique(rows[late & (rows >= 0) & (rows < len(times) - 1)])
    if holes and len(gaps):
        longest = gaps[np.diff(times)[gaps].argmax()]
        others = f" It has {len(gaps) - 1:,} shorter holes too." if len(gaps) > 1 else ""
        notes.append(
            Note.warning(
                "series_has_holes",
                f"{name} has nothing between {format_time(index[longest])} and "
                f"{format_time(index[longest + 1])}, so its last value stands meanwhile.{others}",
            )
        )
    following = np.maximum(times[-1:] + period.days, certain_ends(times[-1:], period))
    if following[0] <= now[-1] and known_rows(following, period, now[-1:], clock.period)[0] == 0:
        advice = "" if market.is_users else " Use --end to stop there."
        notes.append(
            Note.warning(
                "stale_series",
                f"{name} ends on {format_time(index[-1])}, so its last value stands until "
                f"{format_time(clock.bars.index[-1])}.{advice}",
            )
        )
    return notes
