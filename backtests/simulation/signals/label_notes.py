"""What a user must be told of when given labels count."""

import numpy as np

from driftrader.backtests.simulation.market import series as other
from driftrader.backtests.simulation.market.examples import as_index, dated_example
from driftrader.backtests.simulation.market.market import Market
from driftrader.data_feeds.notes import Note, notes_about
from driftrader.data_feeds.reading.stamps.dating import Dating
from driftrader.data_feeds.reading.stamps.zones import describe_midnights
from driftrader.data_feeds.times import NANOSECONDS_PER_DAY, format_time
from driftrader.detectors.toolkit.arrays import Ints
from driftrader.signals.label_times import LabelTimes
from driftrader.signals.periods import INSTANT, MONTH, WEEK, Period

_UNITS = {"month": MONTH, "week": WEEK, "day": 1, "hour": 1 / 24, "minute": 1 / 1440}


def describe_labels(name: str, times: LabelTimes, dating: Dating, market: Market) -> list[Note]:
    rows = times.rows_on(market.clock.times)
    example = dated_example("The label dated", times.times, rows, market)
    ending = "".join(f" {sentence}" for sentence in (*example, advice_on(times)) if sentence)
    notes = [describe_reading(times).retold(ending=ending)]
    notes += describe_zone(times, dating) + _describe_gaps(times, rows, market)
    notes = notes_about(name, notes)
    are_moments = times.period.is_intraday and market.clock.period.is_intraday
    if are_moments and (dating.starts.offsets is None) == bool(market.data.findings.offsets):
        notes.append(other.describe_one_clock(name))
    if times.lapses is not None:
        return notes
    # A list of changes has no holes: a label stands until the next.
    index = as_index(times.times)
    period = market.clock.period if times.period == INSTANT else times.period
    return notes + other.describe_staleness(name, index, period, market, not times.is_changes)


def describe_reading(times: LabelTimes) -> Note:
    form = "spans" if times.lapses is not None else "a list of changes"
    if times.period == INSTANT:
        return Note.routine(
            "labels_count_from_bar",
            f"Read as {form}, of which each counts from the close of the bar at its time.",
        )
    if times.period.days == 1 and times.is_changes:
        return Note.routine(
            "labels_count_from_date",
            f"Read as {form}, of which each counts from the end of its date.",
        )
    return Note.routine(
        "labels_cover_periods",
        f"Each label covers {length_of(times.period)}, and counts once that has ended.",
    )


def advice_on(times: LabelTimes) -> str:
    if times.is_stated:
        return ""
    if times.period.days > 1:
        return "If each is known on its own date, give --label-bars 1d."
    return "If each covers longer, give --label-bars 1w, 1mo, 3mo or 12mo."


def length_of(period: Period) -> str:
    for unit, days in _UNITS.items():
        if (count := round(period.days / days, 3)) >= 1 and count.is_integer():
            return f"{count:.0f} {unit}{'s' if count > 1 else ''}"
    seconds = period.days * 86_400
    return f"{seconds:g} second{'' if round(seconds, 3) == 1 else 's'}"


def describe_zone(times: LabelTimes, dating: Dating) -> list[Note]:
    if not times.is_in_its_zone or dating.zone is None:
        return []
    dates = dating.in_its_zone(dating.starts) // NANOSECONDS_PER_DAY
    row = int(np.argmax(dates > dating.starts.written // NANOSECONDS_PER_DAY))
    return [describe_midnights(dating.zone, dating.starts, row)]


def _describe_gaps(times: LabelTimes, rows: Ints, market: Market) -> list[Note]:
    clock = market.clock.times
    gaps = np.flatnonzero(times.have_lapsed(rows, clock, clock)[market.first_bar :])
    if not len(gaps):
        return []
    return [
        Note.warning(
            "unlabelled_bars",
            f"No span covers {len(gaps):,} of the window's bars, from "
            f"{format_time(market.times[gaps[0]])}. They are unlabelled, which holds the "
            "whole position unless --hold unlabelled=... says otherwise.",
        )
    ]
