"""What the tests found, of one row or of many, as the words need it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from driftrader.backtests.analysis.luck import LEVEL
from driftrader.backtests.simulation.rows.row import BUY_AND_HOLD

RETURN, SHARPE = "total_return", "sharpe"
_NOTABLY_RISKIER = 1.1
# In fewer, only an alpha of 0.8 times its own yearly noise would usually pass, which is rare.
_ENOUGH_YEARS = 10


class Tried(NamedTuple):
    """A row, and its `rival`, which it was tested against.

    Attributes:
        own, other: The metrics of the two.
        luck: `p_sharpe`, `p_alpha`, `alpha` and `direction_share`, NaN where undefined.
        saw_the_future: Whether it has features that give the next close away.
        trails_steady: Whether its steady holding is shown, and ended with more.
        file: Its market's name, where the rows of several markets are judged together.
    """

    name: str
    rival: str
    own: Mapping[Any, Any]
    other: Mapping[Any, Any]
    luck: Mapping[Any, Any]
    saw_the_future: bool = False
    adds_cash: bool = False
    trails_steady: bool = False
    file: str = ""

    @property
    def title(self) -> str:
        """Its name, which is followed by that of its file where there are several."""
        return f"{self.name} on {self.file}" if self.file else self.name

    @property
    def is_ruined(self) -> bool:
        return bool(self.own[RETURN] <= -1)

    def lead(self, metric: str) -> float:
        """NaN where the two cannot be compared, as Sharpe ratios that ended in ruin cannot."""
        if metric == SHARPE and (self.is_ruined or self.other[RETURN] <= -1):
            return math.nan
        return float(round(self.own[metric], 9) - round(self.other[metric], 9))

    @property
    def extra_risk(self) -> float | None:
        """Its volatility over its rival's, if that is notably above 1."""
        own, other = self.own["volatility"], self.other["volatility"]
        return float(own / other) if own >= _NOTABLY_RISKIER * other > 0 else None


class Pick(NamedTuple):
    """The best Sharpe ratio of so many `rows`, the one to expect of it, and buy-and-hold's."""

    name: str
    sharpe: float
    expected: float | None
    held: float
    rows: int


class Tries(NamedTuple):
    """For each test, how many files took it. Each file was one more try, and multiplies the p."""

    mean: int = 1
    sharpe: int = 1
    alpha: int = 1


_ONE_FILE = Tries()


@dataclass(frozen=True)
class Findings:
    """
    Attributes:
        kind: What each of those `tried` is called: a row, a filter, a set or a strategy.
        p_mean: For the best lead in mean return. None if nothing was tested.
        mean: The row that is furthest ahead in that, if any is ahead.
        sharpe, alpha: The row that did best in each of the other tests, if any could take it.
        undefined: Why a test is missing.
        untested: The titles of the rows that could take no part, as after ruin.
        files: How many files the rows come from.
        markets: How many a portfolio is of.
        alone: Where filters were tried, their strategies against buy-and-hold.
        tuning: The same, of the sets of a grid.
    """

    tried: Sequence[Tried]
    kind: str = "row"
    years: float = math.nan
    rank_by: str = RETURN
    p_mean: float | None = None
    mean: Tried | None = None
    sharpe: Tried | None = None
    alpha: Tried | None = None
    detectable_alpha: float = math.nan
    undefined: str | None = None
    untested: frozenset[str] = frozenset()
    files: int = 1
    tries: Tries = _ONE_FILE
    markets: int = 1
    pick: Pick | None = None
    alone: "Findings | None" = None
    tuning: "Findings | None" = None

    @property
    def is_of_one(self) -> bool:
        return len(self.tried) == 1

    @property
    def is_tested(self) -> bool:
        return self.p_mean is not None

    def has_tested(self, row: Tried) -> bool:
        return self.is_tested and row.title not in self.untested

    @property
    def is_short(self) -> bool:
        return self.years < _ENOUGH_YEARS

    @property
    def rival(self) -> str:
        rivals = {row.rival for row in self.tried} or {BUY_AND_HOLD}
        return rivals.pop() if len(rivals) == 1 else "its strategy"

    def best_ahead(self, metric: str) -> Tried | None:
        """Of those that are ahead of their rivals in it."""
        known = self._best_ahead
        if metric not in known:
            ahead = [row for row in self.tried if row.lead(metric) > 0]
            known[metric] = max(ahead, key=lambda row: round(row.own[metric], 9), default=None)
        return known[metric]

    @cached_property
    def _best_ahead(self) -> dict[str, Tried | None]:
        """By the metric. Many sentences ask for it, and a grid has many rows."""
        return {}

    @property
    def mean_passes(self) -> bool:
        return self.mean is not None and self._is_beyond_luck(self.p_mean, "mean")

    def passes(self, row: Tried | None, metric: str) -> bool:
        """Whether it is ahead in that by more than luck explains."""
        if row is None or not row.lead(metric) > 0:
            return False
        if metric == SHARPE:
            return self._is_beyond_luck(row.luck["p_sharpe"], "sharpe")
        return row is self.mean and self.mean_passes

    def is_only_riskier(self, row: Tried) -> bool:
        """Whether its one proven lead, in return, is what more risk would give anyone."""
        return bool(row.extra_risk) and self.passes(row, RETURN) and not self.passes(row, SHARPE)

    def timing_passes(self, row: Tried | None) -> bool:
        return row is not None and self._is_beyond_luck(row.luck["p_alpha"], "alpha")

    @property
    def winner(self) -> Tried | None:
        """A row that is better than its rival by more than luck explains. Timing is not enough."""
        if self.passes(self.sharpe, SHARPE):
            return self.sharpe
        return self.mean if self.passes(self.mean, RETURN) else None

    @property
    def front_runner(self) -> Tried | None:
        """The winner, or else the best of those that are ahead in anything."""
        other = SHARPE if self.rank_by == RETURN else RETURN
        return self.winner or self.best_ahead(self.rank_by) or self.best_ahead(other)

    @property
    def cheat(self) -> Tried | None:
        """A row that saw the future, if any did. No sentence may praise it, and it is among the
        rows that every p counts, so one such row spoils them all."""
        rows = (self.front_runner, *self.tried)
        return next((row for row in rows if row and row.saw_the_future), None)

    def counting_files(self, p: float, test: str) -> float:
        """Return one file's p in a test, allowing for the other files that took it."""
        tries: int = getattr(self.tries, test)
        return min(p * tries, 1.0)

    def _is_beyond_luck(self, p: float | None, test: str) -> bool:
        return self.is_tested and p is not None and self.counting_files(p, test) < LEVEL
