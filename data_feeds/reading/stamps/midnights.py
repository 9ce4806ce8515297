"""Dates that were written in another zone: Berlin's 3 January as 23:00 UTC on the 2nd."""

import numpy as np
import pandas as pd

from driftrader.data_feeds.reading.table import Integers
from driftrader.data_feeds.times import NANOSECONDS_PER_DAY

_HOUR = NANOSECONDS_PER_DAY // 24
# Where markets are, one for each way of keeping the clock.
_ZONES = [
    "UTC",
    "Europe/Berlin",
    "Europe/London",
    "Europe/Athens",
    "Africa/Lagos",
    "Africa/Johannesburg",
    "Asia/Riyadh",
    "Europe/Moscow",
    "Europe/Istanbul",
    "Asia/Jerusalem",
    "Africa/Cairo",
    "Asia/Tehran",
    "Asia/Dubai",
    "Asia/Karachi",
    "Asia/Kolkata",
    "Asia/Kathmandu",
    "Asia/Dhaka",
    "Asia/Bangkok",
    "Asia/Shanghai",
    "Asia/Tokyo",
    "Australia/Sydney",
    "Australia/Brisbane",
    "Australia/Adelaide",
    "Pacific/Auckland",
    "America/New_York",
    "America/Chicago",
    "America/Denver",
    "America/Los_Angeles",
    "America/Sao_Paulo",
    "America/Argentina/Buenos_Aires",
    "America/Santiago",
    "America/Bogota",
    "America/Mexico_City",
    "Pacific/Honolulu",
]
_NEARLY_ALL = 0.9  # A vendor may stamp the latest row with the time of its download.
_SAMPLE = 200
_USUAL_CLOSES = 15 * _HOUR, 17.5 * _HOUR
_WESTMOST_MARKET = -6 * _HOUR  # Chicago's and Mexico's.
_FRIDAY, _SUNDAY = 4, 6


def zone_of_midnights(written: Integers, offsets: Integers) -> str | None:
    """A zone in which the stamps are dates, unless they already are, or follow a market's close."""
    utc, is_date = written - offsets, written % NANOSECONDS_PER_DAY == 0
    sample = utc[:: max(1, len(utc) // _SAMPLE)]
    if is_date.all() or not _keep_one_time(sample):
        return None
    zone, most = None, max(_NEARLY_ALL, float(is_date.mean()))
    for one in _ZONES:
        fits = _are_at(times_in(one, sample), 0)
        if fits and (share := _share_at(times_in(one, utc), 0)) > most:
            zone, most = one, share
        if most == 1:
            break
    if zone is None:
        return None
    moved = times_in(zone, utc) // NANOSECONDS_PER_DAY > written // NANOSECONDS_PER_DAY
    return None if moved.any() and _are_closes(written[moved], offsets[moved]) else zone


def times_in(zone: str, utc: Integers) -> Integers:
    index = pd.DatetimeIndex(utc.view("datetime64[ns]"), tz="UTC").tz_convert(zone)
    return index.tz_localize(None).to_numpy().view(np.int64)


def _share_at(times: Integers, hour: int) -> float:
    return float(np.mean(times % NANOSECONDS_PER_DAY == hour * _HOUR))


def _are_at(times: Integers, hour: int) -> bool:
    return _share_at(times, hour) >= _NEARLY_ALL


def _keep_one_time(times: Integers) -> bool:
    """Of day, but for summer time and a few changes of zone. This spares intraday bars the rest."""
    counts = np.sort(np.unique(times % NANOSECONDS_PER_DAY, return_counts=True)[1])
    return bool(counts[-4:].sum() >= _NEARLY_ALL * len(times))


def _are_closes(written: Integers, offsets: Integers) -> bool:
    """One zone's midnight is another's afternoon. In doubt they are midnights, which is later."""
    weekdays = (written // NANOSECONDS_PER_DAY + 3) % 7
    has_fridays = bool((weekdays == _FRIDAY).any())
    if (weekdays == _SUNDAY).any() and not has_fridays:
        return False
    clocks, utc = np.unique(written % NANOSECONDS_PER_DAY), written - offsets
    has_markets = offsets.any() and offsets.min() >= _WESTMOST_MARKET
    if has_markets and len(clocks) == 1 and _USUAL_CLOSES[0] <= clocks[0] <= _USUAL_CLOSES[1]:
        return True
    in_new_york = times_in("America/New_York", utc)
    if _are_at(in_new_york, 16) and len(np.unique(in_new_york - utc)) > 1:
        return True
    if not has_fridays or (weekdays > _FRIDAY).any():
        return False
    steps = np.diff(np.unique(written))
    is_daily = len(steps) > 1 and np.median(steps) < 1.5 * NANOSECONDS_PER_DAY
    return bool(is_daily or _are_at(in_new_york, 16) or _are_at(in_new_york, 17))
