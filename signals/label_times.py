"""When each of some given labels counts, on the bars that are traded."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from driftrader.detectors.toolkit.arrays import Floats, Ints
from driftrader.signals import periods
from driftrader.signals.periods import DAY, FRIDAY, INSTANT, MONTH, ROUNDING, WEEK, Period, Size

if TYPE_CHECKING:
    from driftrader.data_feeds.reading.stamps.dating import Dating

_FEWEST_STEPS, _USUAL_SHARE = 3, 0.6
_CALENDAR_SLACK = 4  # Days, by which months and their last trading days vary.
_UNTIL_THE_OPEN = 8 / 24  # From midnight, for daily bars, which do not say when they open.
_SIZES = "1d, 1w, 1mo, 3mo or 12mo, or as 5min or 1h"


class Traded(NamedTuple):
    """The bars that labels are put on. `times` is empty if they are not known beforehand.

    `offsets_at` gives their zone's offsets at times in UTC, or None if they state no zone.
    """

    times: Floats
    period: Period
    offsets_at: Callable[[Ints], Ints | None] = lambda utc: None


@dataclass(frozen=True, eq=False)
class LabelTimes:
    """It depends on the labels' values only through `is_changes`.

    Attributes:
        times: Their stamps, on the traded bars' calendar.
        ends: From when each is known.
        lapses: For spans, the first moment that each does not cover.
        midnights: Those that are moments if a bar has their stamp, and otherwise dates.
        is_in_its_zone: Whether the stamps were taken for the dates of another zone.
        is_stated: Whether the user gave the `period`.
    """

    times: Floats
    period: Period
    ends: Floats
    lapses: Floats | None
    midnights: NDArray[np.bool_] | None
    is_changes: bool
    is_in_its_zone: bool
    is_stated: bool
    traded: Period

    @classmethod
    def of(
        cls, dating: "Dating", codes: Floats, traded: Traded, label_bars: str | None = None
    ) -> "LabelTimes":
        size = label_size(label_bars)
        repeats = codes[1:] == codes[:-1]
        if dating.ends is not None:  # After a gap, the same label is a change too.
            starts, last, *_ = _placed(dating, traded, may_be_moments=True)
            repeats &= _touch(_lapses(last, dating)[:-1], starts[1:], traded.times)
            repeats &= _are_even(starts)  # Then each is a period, as in a row for each week.
        is_changes = not repeats.any()
        may_be_moments = size.days < 1 if size else is_changes
        times, last, is_in_its_zone, earliest = _placed(dating, traded, may_be_moments)
        if size:
            period = periods.period_of_length(size.days, times)
        else:
            period = _judge(times, traded.times, is_changes, dating)
        ends = periods.certain_ends(times, period)
        midnights = None
        if period == INSTANT:
            is_midnight = times == np.floor(times)
            ends = np.minimum.accumulate((times + is_midnight)[::-1])[::-1]
            if traded.period.is_intraday:
                midnights = is_midnight if dating.bare is None else is_midnight & ~dating.bare
        ends = np.maximum(ends, earliest)
        lapses = None if last is None else _lapses(last, dating)
        return cls(
            times,
            period,
            ends,
            lapses,
            midnights,
            is_changes,
            is_in_its_zone,
            bool(size),
            traded.period,
        )

    def rows_on(self, clock: Floats) -> Ints:
        """For each bar, the latest label that is known at its close, or -1."""
        rows = periods.rows_by(self.times, self.ends, clock, self.period, self.traded)
        if self.midnights is None:
            return rows
        latest = np.searchsorted(self.times, clock + ROUNDING, "right") - 1
        is_on_the_bar = self.midnights[latest] & (np.abs(self.times[latest] - clock) <= ROUNDING)
        return np.maximum.accumulate(np.where(is_on_the_bar, latest, rows))

    def have_lapsed(self, rows: Ints, clock: Floats, seen: Floats) -> NDArray[np.bool_]:
        """Whether the bars of `clock` lie in the gaps after those `rows`.

        A gap is like a label on the first bar after its span. `seen` has those bars, the very first
        one, and any others.
        """
        if self.lapses is None:
            return np.zeros(len(clock), np.bool_)
        lapses, following = self.lapses[rows], np.append(self.times, np.inf)[rows + 1]
        after = np.searchsorted(seen, lapses - ROUNDING)
        starts = np.where(after > 0, seen.take(after, mode="clip"), np.minimum(lapses, seen[0]))
        has_begun = (after < len(seen)) & (starts <= clock + ROUNDING)
        is_gap = (rows >= 0) & has_begun & (starts < following - ROUNDING)
        if self.period.days != self.traded.days:
            closes = periods.earliest_closes(clock, self.traded, self.period)
            is_gap &= periods.certain_ends(starts, self.period) <= closes + ROUNDING
        return np.asarray(is_gap)


def label_size(label_bars: object) -> Size | None:
    return None if label_bars is None else Size.of("--label-bars", label_bars, _SIZES)


def _days(nanoseconds: Ints) -> Floats:
    return periods.day_numbers(nanoseconds.view("datetime64[ns]"))


class _Placed(NamedTuple):
    """`earliest` is from when each may count at best, if it kept the date of another zone."""

    starts: Floats
    ends: Any
    is_in_its_zone: bool
    earliest: Floats


def _until_the_open(traded: Traded) -> float:
    """A market that trades on every day of the week never closes, so its days open at midnight."""
    never_closes = len(np.unique(np.floor(traded.times) % 7)) == 7
    return 0.0 if traded.period.is_intraday or never_closes else _UNTIL_THE_OPEN


def _placed(dating: "Dating", traded: Traded, may_be_moments: bool) -> _Placed:
    """Moments move to the traded bars' zone, and days keep their date."""
    both = [dating.starts] if dating.ends is None else [dating.starts, dating.ends]
    written = moved = [one.written for one in both]
    if dating.starts.offsets is not None and (_days(written[0]) % 1).any():
        in_utc = [one.written - one.offsets for one in both if one.offsets is not None]
        moved = [
            own if (ahead := traded.offsets_at(utc)) is None else utc + ahead
            for own, utc in zip(written, in_utc, strict=True)
        ]
    can_move = may_be_moments or not traded.period.is_intraday
    is_in_its_zone, earliest = False, np.zeros(len(written[0]))
    in_doubt = _days(written[0]) % 1 > 0
    if dating.zone is not None and (differs := moved[0] != dating.in_its_zone(both[0])).any():
        in_doubt = differs  # In winter, London's midnights are on the bars of UTC too.
    if not (can_move and _are_on_bars(_days(moved[0])[in_doubt], traded.times)):
        if dating.zone is not None:
            moved, is_in_its_zone = list(map(dating.in_its_zone, both)), True
        elif dating.has_one_time_of_day and not (may_be_moments and traded.period.is_intraday):
            earliest = _days(moved[0]) - _until_the_open(traded)
            moved = written
    starts, *ends = map(_days, moved)
    last = ends[0] if ends else None
    return _Placed(np.maximum.accumulate(starts), last, is_in_its_zone, earliest)


def _are_on_bars(times: Floats, clock: Floats) -> bool:
    if not len(clock):
        return False
    within = times[(clock[0] - ROUNDING <= times) & (times <= clock[-1] + ROUNDING)]
    nearest = clock.take(np.searchsorted(clock, within - ROUNDING), mode="clip")
    return bool(len(within) and np.mean(np.abs(nearest - within) <= ROUNDING) > 0.5)


def _judge(times: Floats, clock: Floats, is_changes: bool, dating: "Dating") -> Period:
    shared = clock[(times[0] - ROUNDING <= clock) & (clock <= times[-1] + ROUNDING)]
    within = times
    if len(clock):
        within = times[(clock[0] - ROUNDING <= times) & (times <= clock[-1] + ROUNDING)]
    if len(shared) == len(within) > _FEWEST_STEPS and np.abs(shared - within).max() <= ROUNDING:
        return periods.judge_period(clock)
    if not is_changes and _are_even(times):
        return periods.judge_period(times)
    if form := label_size(dating.covers):
        return periods.period_of_length(form.days, times)
    # Months with holes, or only those in which the label changed. Spans say what they cover.
    dates = np.floor(times)
    on_firsts = (periods.first_days(periods.months_of(dates)) == dates).all()
    if on_firsts and dating.ends is None and np.isin(np.diff(dates), range(28, 32)).any():
        return Period(MONTH)
    return INSTANT if is_changes and (times > dates).any() else DAY


def _are_even(times: Floats) -> bool:
    days, steps = periods.judge_period(times).days, np.diff(times)
    usual = np.abs(steps - days) < min(0.2 * days, _CALENDAR_SLACK)
    return bool(len(steps) >= _FEWEST_STEPS and usual.mean() >= _USUAL_SHARE)


def _touch(lapses: Floats, starts: Floats, clock: Floats) -> NDArray[np.bool_]:
    """Whether no bar lies between each span and the next, or beyond the bars no weekday."""
    dates = np.floor(np.minimum(lapses, starts))
    weekdays = periods.weekdays_of(dates)
    touch = starts <= np.where(weekdays > FRIDAY, dates + WEEK - weekdays, lapses) + ROUNDING
    if not len(clock):
        return np.asarray(touch)
    first, stop = (np.searchsorted(clock, one - ROUNDING) for one in (lapses, starts))
    return np.where((first > 0) & (stop < len(clock)), stop <= first, touch)


def _lapses(last: Floats, dating: "Dating") -> Floats:
    """An end counts whole: all of its month, all of its day, or the bar at its time."""
    if form := label_size(dating.covers):
        lapses = periods.certain_ends(last, periods.period_of_length(form.days, last))
    else:
        is_bare = last == np.floor(last)
        if not is_bare.all():  # Among times of day, midnight is one too, unless it was left out.
            is_bare &= False if dating.bare_ends is None else dating.bare_ends
        lapses = np.where(is_bare, last + 1, last + 3 * ROUNDING)
    assert dating.open is not None
    # One that lies within another of the same label does not cut that short.
    return np.where(dating.open, np.inf, np.maximum.accumulate(lapses))
