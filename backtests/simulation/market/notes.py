"""What a user must be told about a market: its year, its other series and its rates."""

import numpy as np

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.simulation.market import series as other
from driftrader.backtests.simulation.market.examples import dated_example
from driftrader.backtests.simulation.market.market import SHORTEST_YEARS, Market
from driftrader.data_feeds.notes import Note, notes_about
from driftrader.data_feeds.times import day_numbers, format_time
from driftrader.signals.periods import WEEK, judge_period
from driftrader.strategies.interest import LONGEST_CARRY, Interest


def describe_market(market: Market) -> list[Note]:
    periods, notes = market.periods_per_year, market.remarks + describe_rates(market)
    if periods != market.data.periods_per_year:
        notes.append(
            Note.routine(
                "bars_per_year",
                f"The window has {periods:,.0f} bars a year, against "
                f"{market.data.periods_per_year:,.0f} in the whole file. The metrics use the "
                "window's figure.",
            )
        )
    if market.length_in_years < SHORTEST_YEARS:
        notes.append(
            Note.warning(
                "short_window",
                "Yearly return, Calmar and alpha are withheld for under a quarter of a year.",
            )
        )
    return notes + describe_series(market)


def describe_series(market: Market) -> list[Note]:
    notes, (first, *others) = [], market.feeds
    for name in others if market.own_times is None else market.feeds:
        index = market.feeds[name].bars.index
        if index[0] > market.window.start:
            text = (
                f"{name} starts on {format_time(index[0])}. Until then it cannot be bought, and "
                "any share of it stays in cash."
            )
            if name == first and not market.signal_series:
                text += (
                    " Nor are there any regimes, which --signal-from can read from another feed."
                )
            if not market.is_users:
                text += " Use --start to begin there."
            notes.append(Note.warning("feed_starts_late", text))
        notes += other.describe_staleness(name, index, judge_period(day_numbers(index)), market)
    if series := market.signal_series:
        index = series.data.bars.index
        notes += other.describe_staleness(series.name, index, series.period, market)
    return notes + describe_timing(market)


def describe_timing(market: Market) -> list[Note]:
    """A dated example for each series that is not on the traded bars."""
    notes = []
    for name, stamps in market.read_only.items():
        rows = np.searchsorted(market.feeds[name].bars.index, market.bars.index, "right") - 1
        notes += dated_example(f"The bar of {name} dated", day_numbers(stamps), rows, market)
    if series := market.signal_series:
        dated = "that begins on" if series.made_from else "dated"
        what = f"The bar of {series.name} {dated}"
        notes += dated_example(what, series.clock.times, market.signal_rows, market)
    return notes


def describe_rates(market: Market) -> list[Note]:
    """Refuses a window that the rates do not cover."""
    if (rates := market.rates) is None:
        return []
    times, stale = market.times, Interest(rates).uncovered(market.closing_times)
    covered = stale <= LONGEST_CARRY
    if not covered.all():
        span = " to ".join(map(format_time, rates.rates.index[[0, -1]]))
        edges = np.flatnonzero(np.diff(covered, prepend=False, append=False)).reshape(-1, 2)
        advice = "They cover none of the window."
        if len(edges) and np.diff(edges).max() > 1:
            first, stop = edges[np.diff(edges).argmax()]
            flags = []
            if first:
                flags.append(f"--start {format_time(times[first])}")
            if stop < len(times):
                flags.append(f"--end {format_time(times[stop - 1])}")
            advice = f"Use {' '.join(flags)}."
            if market.is_users:
                ends = map(format_time, times[[first, stop - 1]])
                advice = "Give the feeds only the bars from {} to {}.".format(*ends)
        limit = "" if rates.are_changes else ", and a rate is carried for at most half a year"
        raise BacktestError(f"The rates of {rates.source} run from {span}{limit}. {advice}")
    notes = notes_about(rates.source, rates.notes)
    bar = len(stale) - 1 if stale[-1] >= 1 else int(stale.argmax())
    if rates.are_changes:
        bar = len(stale) - 1
    if stale[-1] >= 1 or stale[bar] > WEEK or rates.are_changes:
        last = format_time(rates.rates.loc[: times[bar]].index[-1])
        text = f"the rate of {last} is carried to {format_time(times[bar])}."
        notes.append(Note.warning("rate_carried", text).about(rates.source))
    return notes
