"""What one market gives to a portfolio. It is worked out where that market is traded."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd

from driftrader.backtests.experiment.one_row import STRATEGY
from driftrader.backtests.experiment.scoring.scores import Score, Scores
from driftrader.backtests.experiment.statement import Positions
from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.rows.row import BUY_AND_HOLD
from driftrader.backtests.simulation.universe.universe import Member
from driftrader.data_feeds.notes import Note
from driftrader.data_feeds.times import format_time

VOL_TARGET_KEY = ""  # The rival `vol-target` is pooled like a row, and no row can have this name.


class Window(NamedTuple):
    """The bars on which a market is in the portfolio. `own_start` is where it starts by itself."""

    times: "pd.Index[Any]"
    periods_per_year: float
    own_start: pd.Timestamp

    @classmethod
    def of(cls, market: Market) -> "Window":
        return cls(market.window.index, market.periods_per_year, market.window.index[0])


@dataclass(frozen=True, kw_only=True)
class Contribution:
    """One market's scores, each with its part, and what else the portfolio's result counts.

    Attributes:
        positions: Where there is only one row, what its statement needs.
        left_out, failed: The reason for each row that could not warm up, or raised an error.
        other_brokers: The strategies whose broker is not like the benchmark's.
        ahead: The rows that rank above what they are held against.
        holdings: What each row holds under each label, in words that fit every market.
    """

    window: Window
    scores: Mapping[str, Score]
    positions: Positions | None = None
    left_out: Mapping[str, str] = field(default_factory=dict)
    failed: Mapping[str, str] = field(default_factory=dict)
    other_brokers: frozenset[str] = frozenset()
    ahead: frozenset[str] = frozenset()
    holdings: Mapping[str, Any] = field(default_factory=dict)


def market_record(member: Member, scores: Scores, notes: list[Note]) -> dict[str, Any]:
    """Return how one row did on a market by itself, as a portfolio's result lists it."""
    data = member.market.data
    times = scores.market.window.index
    return {
        "name": member.name,
        "source": data.source,
        "sha256": data.sha256,
        "start": format_time(times[0]),
        "end": format_time(times[-1]),
        **{
            "benchmark" if name == BUY_AND_HOLD else name: score.figures
            for name, score in scores.by_row.items()
        },
        "ruined": scores.by_row[STRATEGY].is_ruined,
        "notes": notes,
    }
