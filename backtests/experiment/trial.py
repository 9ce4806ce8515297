"""What comes of the trial of one market, which is all that a worker sends back."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd

from driftrader.backtests.experiment.checkpoint import CheckpointCopy
from driftrader.backtests.experiment.one_row import STRATEGY
from driftrader.backtests.experiment.scoring.scores import Score, Scores
from driftrader.backtests.experiment.statement import Positions
from driftrader.backtests.options import Terms
from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.rows.row import BUY_AND_HOLD
from driftrader.backtests.simulation.universe.universe import Member
from driftrader.data_feeds.notes import Note

VOL_TARGET_KEY = ""  # The rival `vol-target` is pooled like a row, and no row can have this name.


class Window(NamedTuple):
    """The bars on which a market is in the portfolio. `own_start` is where it starts by itself."""

    times: "pd.Index[Any]"
    periods_per_year: float
    start: pd.Timestamp
    end: pd.Timestamp
    own_start: pd.Timestamp

    @classmethod
    def of(cls, market: Market) -> "Window":
        window = market.window
        return cls(window.times, market.periods_per_year, window.start, window.end, window.start)


@dataclass(frozen=True, kw_only=True)
class Trial:
    """A market's own result, and what it gives to the portfolio if it is in one.

    Attributes:
        report: What the command made of the market's judgement. Where one row is run on a
            portfolio, no market is judged by itself, and this is the market's record.
        terms: The cash and costs, which a strategy may have set for itself.
        checkpoint: The copy that a worker on another machine was given, with the new rows.
        window: None if the market is in no portfolio. The attributes below are then empty.
        scores: Each row's score, with only what a portfolio needs.
        positions: Where there is only one row, what the portfolio's statement needs.
        left_out, failed: The reason for each row that could not warm up, or raised an error.
        other_brokers: The strategies whose broker is not like the benchmark's.
        ahead: The rows that rank above what they are held against.
        holdings: What each row holds under each label, in words that fit every market.
    """

    report: Any
    terms: Terms
    checkpoint: CheckpointCopy | None = None
    window: Window | None = None
    scores: Mapping[str, Score] = field(default_factory=dict)
    positions: Positions | None = None
    left_out: Mapping[str, str] = field(default_factory=dict)
    failed: Mapping[str, str] = field(default_factory=dict)
    other_brokers: frozenset[str] = frozenset()
    ahead: frozenset[str] = frozenset()
    holdings: Mapping[str, Any] = field(default_factory=dict)


def market_record(member: Member, scores: Scores, notes: list[Note]) -> dict[str, Any]:
    """Return how one row did on a market by itself, as a portfolio's result lists it."""
    data = member.market.data
    start, end = scores.market.window.ends_as_text
    return {
        "name": member.name,
        "source": data.source,
        "sha256": data.sha256,
        "start": start,
        "end": end,
        **{
            "benchmark" if name == BUY_AND_HOLD else name: score.figures
            for name, score in scores.by_row.items()
        },
        "ruined": scores.by_row[STRATEGY].is_ruined,
        "notes": notes,
    }
