"""Trading a lineup's rows, and keeping of each only what its table needs."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from driftrader.backtests.analysis import cautions
from driftrader.backtests.analysis.bills import bills_held
from driftrader.backtests.analysis.labels import LabelScorer
from driftrader.backtests.analysis.luck import Assessment, Baseline
from driftrader.backtests.analysis.mean_lead import p_timing
from driftrader.backtests.analysis.metrics import measure
from driftrader.backtests.analysis.picking import block_moments
from driftrader.backtests.analysis.regimes import label_codes, regime_figures
from driftrader.backtests.analysis.rows import (
    assess_row,
    baseline_of,
    feeds_at_stake,
    lacks_labels,
    own_notes,
    rival_of,
    strategys_notes,
    was_reset,
)
from driftrader.backtests.analysis.universe.parts import Part
from driftrader.backtests.comparison.standings import Standing
from driftrader.backtests.simulation.engines.run import run_of_targets
from driftrader.backtests.simulation.market.account import Account, Books, across
from driftrader.backtests.simulation.rows.lineup import MOST_KEPT, Lineup
from driftrader.backtests.simulation.rows.row import Outcome, Row
from driftrader.backtests.simulation.signals.lines import SignalLines
from driftrader.backtests.simulation.signals.models import Detector
from driftrader.detectors.base import BEAR, REGIME_NAMES
from driftrader.detectors.toolkit.arrays import Floats, Ints


class Record(NamedTuple):
    """What a checkpoint keeps of a row. Every figure is worked out from it."""

    books: Books
    targets: Floats
    regimes: NDArray[np.int8]  # Empty for a row that has none of its own.
    alarms: int
    silence: float = 0.0  # The share of bars on which a model called neither a rise nor a fall.


class Steps(NamedTuple):
    """Targets as the bars on which they change, since a sweep holds those of all its rows."""

    bars: Ints
    weights: Floats

    @classmethod
    def of(cls, targets: Floats) -> "Steps":
        bars = np.append(0, np.flatnonzero(across(targets[1:] != targets[:-1])) + 1)
        return cls(bars, targets[bars])

    def over(self, count: int) -> Floats:
        return self.weights.repeat(np.diff(self.bars, append=count), axis=0)


@dataclass(frozen=True)
class RowResult(Standing):
    """
    Attributes:
        traders_notes: Those of its own notes that its strategy, or else its follower, gave.
        scale: For a filter, the most times the strategy's own units that it held.
        part: What it gives to a portfolio, if there is one.
    """

    targets: Steps
    regimes: NDArray[np.int8]
    traders_notes: list[str]
    cash_share: float
    bills: list[str]
    scale: float
    costs_eat: bool
    pays_to_borrow: bool
    was_reset: bool
    part: Part | None


@dataclass(frozen=True, eq=False)
class Scorer:
    """Holds what the rows of one lineup share."""

    lineup: Lineup
    tests_luck: bool
    keeps_records: bool
    pools: bool
    _baselines: dict[tuple[str, ...], Baseline] = field(default_factory=dict, init=False)

    def work_out(self, sharing_a_signal: list[Row]) -> list[tuple[RowResult, Record | None]]:
        first, lines, results = sharing_a_signal[0], None, []
        if first.signal and self.lineup.takes_lines(first):
            lines = first.signal.lines(self.lineup.market)
        for row in sharing_a_signal:
            outcome = self.lineup.trade(row, lines)
            record = self._record(row, outcome, outcome.labels or lines)
            # A record cannot say that an order was rejected, or that Backtrader warned.
            is_plain = not (outcome.run.orders["rejected"] or outcome.run.warnings)
            kept = record if self.keeps_records and is_plain else None
            results.append((self._result(row, outcome, record), kept))
        return results

    def resume(self, row: Row, record: Record) -> RowResult:
        run = run_of_targets(Account(self.lineup.market, record.books), record.targets)
        return self._result(row, Outcome(run, run), record)

    def baseline(self, row: Row, feeds: list[int] | None = None) -> Baseline:
        """What a row is held against, in the market in which it trades, or those of its `feeds`."""
        market = self.lineup.of_holdings(row) if row.filter else self.lineup.market
        if (key := (rival_of(row), *market.feeds, str(feeds))) in self._baselines:
            return self._baselines[key]
        baseline = Baseline.of(market, rival_of(row), feeds)
        if len(self._baselines) < MOST_KEPT:
            self._baselines[key] = baseline
        return baseline

    @cached_property
    def _label_scorer(self) -> LabelScorer:
        return LabelScorer(self.lineup.market)

    @cached_property
    def _default_regimes(self) -> Floats:
        """What profit is reported by for a row that has no regimes of its own."""
        return Detector().lines(self.lineup.market).values["regime"]

    def _record(self, row: Row, outcome: Outcome, lines: SignalLines | None) -> Record:
        run, market = outcome.run, self.lineup.market
        lived, bars = len(run.account.equity), len(market.window)
        if row.signal and lines is None:  # Labels are scored over the whole window.
            lines = run.lines if lived == bars else row.signal.lines(market)
        values = lines.values if lines else {}
        if row.name in self.lineup.traded:  # As a filter that always holds it.
            targets = np.ones((lived, 1))
        else:
            assert run.targets is not None
            targets = run.targets
        if lived < bars:
            targets = np.pad(targets, ((0, bars - lived), (0, 0)))
        nothing = np.zeros(0)
        return Record(
            books=run.account.books,
            targets=targets,
            regimes=label_codes(values.get("regime", nothing)),
            alarms=int(np.count_nonzero(values.get("drift", nothing)[:lived] > 0)),
            silence=cautions.silent_share(run.lines),
        )

    def _result(self, row: Row, outcome: Outcome, record: Record) -> RowResult:
        account, bars = outcome.run.account, len(record.targets)
        equity, targets, figures = account.equity, record.targets, measure(account, quickly=True)
        if len(equity) < bars:
            equity = np.pad(equity, (0, bars - len(equity)), "edge")
        if account.is_ruined:
            targets = np.where(equity[:, None] > 0, targets, 0.0)
        luck, timing = self._test(row, outcome, targets)
        notes = list(outcome.follower_notes) if row.filter else strategys_notes(outcome.alone)
        counts = {"trades": len(account.fills), "alarms": record.alarms}
        return RowResult(
            figures=figures | counts | {"ruined": account.is_ruined},
            details=self._details(row, outcome, record),
            equity=equity,
            targets=Steps.of(targets),
            regimes=record.regimes,
            usual_weights=outcome.tested.usual_weights,
            luck=luck,
            luck_alone=self._test_alone(row, outcome),
            moments=block_moments(account, self.lineup.market),
            p_timing=timing,
            traders_notes=notes,
            cash_share=cautions.cash_share(account),
            bills=bills_held(account),
            scale=outcome.scale,
            costs_eat=cautions.costs_eat(account),
            pays_to_borrow=bool(account.books.fees.any()),
            adds_cash=outcome.run.adds_cash,
            ready_share=outcome.ready_share,
            was_reset=was_reset(row, outcome),
            part=self._part(row, outcome, record) if self.pools else None,
        )

    def _part(self, row: Row, outcome: Outcome, record: Record) -> Part:
        baseline = None
        if self.tests_luck and len(outcome.tested.equity) < len(record.targets):
            baseline = baseline_of(row, outcome)
        elif self.tests_luck:
            baseline = self.baseline(row, feeds_at_stake(row, outcome))
        return Part.of(outcome, *self._labels_of(row, record), baseline)

    def _labels_of(self, row: Row, record: Record) -> tuple[NDArray[Any], Mapping[int, str]]:
        """Those by which its profit is reported, and their names."""
        if row.signal and len(record.regimes):
            return record.regimes, row.signal.names
        return self._default_regimes, REGIME_NAMES

    def _details(self, row: Row, outcome: Outcome, record: Record) -> dict[str, Any]:
        account, has_labels = outcome.run.account, len(record.regimes) > 0
        regimes, names = self._labels_of(row, record)
        details: dict[str, Any] = {"regimes": regime_figures(account, regimes, names, quickly=True)}
        if has_labels:
            details["labels"] = self._label_scorer.scores(record.regimes, BEAR in names)
        details["notes"] = own_notes(row, outcome, record.silence)
        return details

    def _test_alone(self, row: Row, outcome: Outcome) -> Assessment:
        if not self.tests_luck or row.name not in self.lineup.traded:
            return Assessment()
        return assess_row(outcome, self.baseline(row, feeds_at_stake(row, outcome)))

    def _test(self, row: Row, outcome: Outcome, targets: Floats) -> tuple[Assessment, float]:
        """Beside filters, only they count among the rows."""
        if not self.tests_luck or (self.lineup.traded and not row.filter):
            return Assessment(), np.nan
        account, market = outcome.tested, self.lineup.market
        if len(account.equity) < len(targets) and not account.is_ruined:
            who = rival_of(row) if outcome.alone.account.is_ruined else "one of its strategies"
            return Assessment(undefined=f"{who} ended in ruin"), np.nan
        luck = assess_row(outcome, self.baseline(row))
        if account.is_ruined or outcome.run.adds_cash or lacks_labels(outcome.ready_share):
            return luck, np.nan
        on_offer = account.market.on_offer - np.append(market.cash_returns[1:], 0.0)[:, None]
        return luck, p_timing(targets[:-1], on_offer)
