"""One file's part in a comparison: its window, and who can take part in it."""

from dataclasses import dataclass, replace

from driftrader.backtests import metrics
from driftrader.backtests.comparison.candidates import BUY_AND_HOLD, Candidate
from driftrader.backtests.comparison.market import Market
from driftrader.backtests.errors import BacktestError
from driftrader.backtests.window import When, choose_window
from driftrader.data_feeds import PriceData
from driftrader.data_feeds.times import format_time
from driftrader.signals import NotEnoughBarsError


@dataclass(frozen=True)
class Field:
    name: str
    data: PriceData
    market: Market
    entered: list[Candidate]
    left_out: dict[str, str]
    notes: list[str]


def file_names(files: list[PriceData]) -> list[str]:
    sources = [data.source for data in files]
    return [
        f"{name} ({n + 1})" if sources.count(name) > 1 else name for n, name in enumerate(sources)
    ]


def open_field(
    data: PriceData,
    name: str,
    everyone: list[Candidate],
    start: When,
    end: When,
    terms: dict[str, float],
) -> Field:
    try:
        asked, stop = choose_window(data.bars, start, end)
    except (BacktestError, NotEnoughBarsError) as error:
        raise type(error)(f"{name}: {error}") from None
    most = (asked + stop) // 2  # One slow row must not take most of the window from the others.
    entered = [one for one in everyone if one.warm_up <= most or one is BUY_AND_HOLD]
    left_out = {
        one.name: f"Its warm-up of {one.warm_up:,} bars would take over half of the window."
        for one in everyone
        if one.warm_up > most and one is not BUY_AND_HOLD
    }
    if not any(one.error is None for one in entered[1:]):
        raise NotEnoughBarsError(f"{name}: nothing can warm up in {stop:,} bars. Use more data.")
    slowest = max(entered, key=lambda one: one.warm_up)
    first, notes, times = max(asked, slowest.warm_up - 1), data.notes, data.bars.index
    if first > asked:
        notes.append(
            f"{slowest.name} needs {slowest.warm_up:,} bars, so the start moved from "
            f"{format_time(times[asked])} to {format_time(times[first])} for all rows."
        )
    periods, year_notes = metrics.length_of_year(data, data.bars.iloc[first:stop])
    market = Market(replace(data, bars=data.bars.iloc[:stop]), first, periods, terms)
    return Field(name, data, market, entered, left_out, notes + year_notes)
