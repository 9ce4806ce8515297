"""The portfolios of a command's rows, to which the markets are added one by one.

Only sums are kept, so a universe of any size needs little more memory than one market.
"""

import math
import statistics
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from driftrader.backtests.analysis.luck import Assessment
from driftrader.backtests.analysis.regimes import pooled_figures
from driftrader.backtests.analysis.universe.pooling import PooledTiming
from driftrader.backtests.experiment.scoring.cautions import Cautions
from driftrader.backtests.experiment.scoring.inputs import Entry, Pooled
from driftrader.backtests.experiment.scoring.scores import Score
from driftrader.backtests.experiment.trial import Window
from driftrader.backtests.simulation.market.account import Account, Books, known_books
from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.rows.row import BUY_AND_HOLD
from driftrader.backtests.simulation.universe.calendar import Calendar, Placed
from driftrader.backtests.simulation.universe.notes import (
    describe_early,
    describe_ended,
    describe_late,
)
from driftrader.backtests.simulation.universe.portfolio import Held, Portfolio
from driftrader.backtests.simulation.universe.universe import Member
from driftrader.data_feeds.notes import Note
from driftrader.detectors.base import BEAR
from driftrader.detectors.toolkit.arrays import Floats
from driftrader.signals.labels import UNLABELLED

_NO_TIMING = "it has no timing on any market that can be tested"


class _Pool:
    """The sums of one row, over the markets so far."""

    def __init__(self, calendar: Calendar) -> None:
        places = len(calendar.times)
        self.portfolio = Portfolio(calendar)
        self.timing = PooledTiming(places)
        self.tallies = defaultdict[str, Any](float)
        self.bears = np.zeros(places, np.int32)
        self.labelled = np.zeros(places, np.int32)
        self.cautions: dict[str, Cautions] = {}  # By the market's name.
        self.label_scores: list[dict[str, float]] = []
        self.alarms = 0
        self.name = ""
        self.rival = ""

    def add(self, market: str, score: Score, placed: Placed) -> None:
        assert score.sleeve is not None
        self.portfolio.add(score.sleeve, placed)
        if score.evidence:
            self.timing.add(score.evidence, placed)
        for name, tally in score.tallies.items():
            self.tallies[name] += np.array(tally)
        if score.bear_labels is not None:
            labels = score.bear_labels
            if not placed.is_one_to_one:
                labels = labels[placed.rows[placed.rows < len(labels)]]
            first = int(placed.places[0])
            own = slice(first, first + len(labels))
            self.bears[own] += labels == BEAR
            self.labelled[own] += labels != UNLABELLED
        self.cautions[market] = score.cautions
        if score.label_scores:
            self.label_scores.append(score.label_scores)
        self.alarms += score.alarms
        # A stand-in for a row that could not warm up has no names.
        self.name = self.name or score.name
        self.rival = self.rival or score.rival


class Pools:
    """A pool for each row. Every market gives a score for `BUY_AND_HOLD`, among the others."""

    def __init__(self, calendar: Calendar) -> None:
        self.calendar = calendar
        # For each of the calendar's places, whether it is in any market's window.
        self.is_live: NDArray[np.bool_] = np.zeros(len(calendar.times), bool)
        self._pools = defaultdict[str, _Pool](lambda: _Pool(calendar))
        self._held: dict[str, Held] = {}
        # Each market's own start, and its first and last time and place in the portfolio.
        self._windows: dict[str, tuple[pd.Timestamp, pd.Timestamp, pd.Timestamp]] = {}
        self._places: dict[str, tuple[int, int]] = {}
        self._longest = (0, math.nan)  # The bars of the longest window, and those of its year.
        self._bars = 0.0
        self._years = 0.0

    def add(self, member: Member, window: Window, scores: Mapping[str, Score]) -> Placed:
        """Add one market to the pool of each row, and return its place on the calendar."""
        placed = self.calendar.place(window.times, member.market)
        bars = len(window.times)
        self.is_live[placed.places] = True
        for name, score in scores.items():
            self._pools[name].add(member.name, score, placed)
        self._windows[member.name] = window.own_start, window.start, window.end
        self._places[member.name] = int(placed.places[0]), placed.last_place
        self._longest = max(self._longest, (bars, window.periods_per_year))
        self._bars += bars
        self._years += bars / window.periods_per_year
        return placed

    @property
    def markets(self) -> int:
        return len(self._windows)

    def is_complete(self, name: str) -> bool:
        """Return whether every market has given a score for this row."""
        return name in self._pools and len(self._pools[name].cautions) == self.markets

    @cached_property
    def market(self) -> Market:
        """The market in which the portfolios stand, once all are added. Its one price is the
        equity of buy-and-hold. A market that has every bar also gives it the length of a year."""
        count = int(self.is_live.sum())
        bars, year = self._longest
        with_closes = partial(
            self.calendar.market, self.is_live, year=year if bars == count else None
        )
        self._held[BUY_AND_HOLD] = self._finish(BUY_AND_HOLD, with_closes(np.ones(count)))
        equity = self._held[BUY_AND_HOLD].equity
        return replace(
            with_closes(equity), own_benchmark=partial(known_books, Books.of_equity(equity))
        )

    def held(self, name: str) -> Held:
        """Return the finished portfolio of a row."""
        market = self.market  # Which finishes buy-and-hold.
        if name not in self._held:
            self._held[name] = self._finish(name, market)
        return self._held[name]

    def _finish(self, name: str, market: Market) -> Held:
        portfolio = self._pools[name].portfolio
        return portfolio.finish(self.is_live, market.terms.cash, market.cash_returns)

    def entry(self, name: str) -> Entry:
        """Return a row's portfolio as the scorer takes it, but without a baseline."""
        pool = self._pools[name]
        held = self.held(name)
        alpha, direction = pool.timing.test(self.is_live, self.market.periods_per_year)
        cautions = Cautions.across(pool.cautions)
        return Entry(
            name=pool.name,
            rival=pool.rival,
            cautions=replace(cautions, notes=[*self._describe_pooling(name), *cautions.notes]),
            account=Account(self.market, Books.of_equity(held.equity)),
            pooled=Pooled(
                trading=held.activity,
                regimes=pooled_figures(pool.tallies, held.profits, self._bars / self._years),
                timing=Assessment(
                    alpha=alpha,
                    direction=direction,
                    undefined=None if alpha else _NO_TIMING,
                    switches=pool.timing.switches,
                ),
                label_scores=_medians(pool.label_scores),
                alarms=pool.alarms,
            ),
        )

    def tested_markets(self, name: str) -> int:
        """Return how many markets are in a row's pooled test of timing."""
        return self._pools[name].timing.markets

    def bear_share(self, name: str) -> Floats:
        """Return, for each close, the share of the labelled markets that a row labelled bear. It
        is NaN where no market has a label."""
        bears = self._pools[name].bears[self.is_live]
        labelled = self._pools[name].labelled[self.is_live]
        return np.where(labelled > 0, bears / np.maximum(labelled, 1), np.nan)

    def describe(self) -> list[Note]:
        """Return the notes on the markets that start late, start sooner by themselves, or end."""
        first, last = np.flatnonzero(self.is_live)[[0, -1]]
        early = {}
        late = {}
        ended = {}
        for name, (own_start, start, end) in self._windows.items():
            if own_start < start:
                early[name] = own_start
            if self._places[name][0] > first:
                late[name] = start
            if self._places[name][1] < last:
                ended[name] = end
        opening = self.calendar.times[first]
        of_late = describe_late(late, opening, self.markets, self.calendar.rebalance)
        return of_late + describe_early(early) + describe_ended(ended)

    def _describe_pooling(self, name: str) -> list[Note]:
        if (tested := self.tested_markets(name)) in (0, self.markets):
            return []
        text = (
            f"The test of timing pools {tested:,} of the {self.markets:,} markets. The others are "
            "as calm as cash, or have too few bars or labels."
        )
        return [Note.routine("timing_pools_some", text)]


def _medians(scores: list[dict[str, float]]) -> dict[str, float] | None:
    """Return the median of each of the labels' scores, over the markets where it is defined."""
    if not scores:
        return None
    known = {key: [own[key] for own in scores if not math.isnan(own[key])] for key in scores[0]}
    return {key: statistics.median(values) if values else math.nan for key, values in known.items()}
