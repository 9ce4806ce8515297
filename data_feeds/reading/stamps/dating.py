"""What the stamps of labels or of a frame say by themselves, whatever they are used on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from driftrader.data_feeds.reading.stamps.midnights import times_in, zone_of_midnights
from driftrader.data_feeds.reading.stamps.zones import Stamps, stamps_of
from driftrader.data_feeds.reading.table import Integers, Mask
from driftrader.data_feeds.times import NANOSECONDS_PER_DAY


@dataclass(frozen=True, eq=False)
class Dating:
    """
    Attributes:
        zone: One in which the stamps are midnights, if they seem to be its dates.
        bare, bare_ends: Among stamps with a time of day, those that were written without one.
        covers: The size of bar that their form implies, as "1mo" for 2020-03.
        ends: For spans, the last moment of each. One that is still `open` has its start here.
    """

    starts: Stamps
    zone: str | None = None
    bare: Mask | None = None
    covers: str | None = None
    ends: Stamps | None = None
    open: Mask | None = None
    bare_ends: Mask | None = None

    @classmethod
    def of(cls, index: pd.DatetimeIndex) -> "Dating":
        stamps = stamps_of(index)
        if stamps.offsets is None:
            return cls(stamps)
        return cls(stamps, zone_of_midnights(stamps.written, stamps.offsets))

    def at(self, rows: Integers) -> "Dating":
        return replace(
            self,
            starts=self.starts.at(rows),
            bare=None if self.bare is None else self.bare[rows],
            ends=None if self.ends is None else self.ends.at(rows),
            open=None if self.open is None else self.open[rows],
            bare_ends=None if self.bare_ends is None else self.bare_ends[rows],
        )

    def in_its_zone(self, stamps: Stamps) -> Integers:
        if self.zone is None or stamps.offsets is None:
            return stamps.written
        return times_in(self.zone, stamps.written - stamps.offsets)

    @property
    def zone_of_other_dates(self) -> str | None:
        """Its `zone`, if that changes a date."""
        own, written = self.in_its_zone(self.starts), self.starts.written
        is_later = own // NANOSECONDS_PER_DAY > written // NANOSECONDS_PER_DAY
        return self.zone if is_later.any() else None

    @property
    def has_one_time_of_day(self) -> bool:
        """But for summer time. Then they stand for days, more than for moments."""
        clocks = np.unique(self.starts.written % NANOSECONDS_PER_DAY)
        return len(clocks) <= 2 and int(np.ptp(clocks)) in (0, NANOSECONDS_PER_DAY // 24)


def offsets_by(changes: Sequence[tuple[int, int]], utc: Integers) -> Integers | None:
    """The offset in force at each time, from the `offsets` of a source's `Findings`."""
    if not changes:
        return None
    local, offsets = np.array(changes).T
    found: Integers = offsets[np.maximum(np.searchsorted(local - offsets, utc, "right") - 1, 0)]
    return found
