"""Working out rows: with either engine, or as filters on a strategy's account."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from driftrader.backtests.analysis import cautions
from driftrader.backtests.analysis.labels import LabelScorer
from driftrader.backtests.analysis.luck import Assessment, Baseline, assess
from driftrader.backtests.analysis.mean_lead import p_timing
from driftrader.backtests.analysis.metrics import measure
from driftrader.backtests.analysis.regimes import label_codes, regime_figures
from driftrader.backtests.comparison.candidates import BUY_AND_HOLD, Candidate
from driftrader.backtests.errors import BacktestError
from driftrader.backtests.simulation.engines.events import decide, run_backtrader
from driftrader.backtests.simulation.engines.ledger import run_ledger
from driftrader.backtests.simulation.market.account import Account, Books, across
from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.rows import funds as overlay
from driftrader.backtests.simulation.signals.lines import Lines
from driftrader.detectors.base import BEAR
from driftrader.detectors.toolkit.arrays import Floats, Ints
from driftrader.strategies import STRATEGIES

_MOST_KEPT = 64  # Markets of a second account. Each takes a few milliseconds to make again.
_NO_LINES = Lines({}, {})


class Record(NamedTuple):
    """What a checkpoint keeps of a row. Every figure is worked out from it."""

    books: Books
    targets: Floats
    regimes: NDArray[np.int8]  # Empty for a row that has none of its own.
    alarms: int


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
class Row:
    """`equity` has a value for each bar of the window, and is zero after ruin."""

    figures: dict[str, Any]
    details: dict[str, Any]
    equity: Floats
    targets: Steps
    regimes: NDArray[np.int8]
    usual_weights: Floats
    cash_share: float
    costs_eat: bool
    largest_scale: float  # For a filter, of the units that it holds to the strategy's own.
    luck: Assessment
    p_timing: float

    @property
    def is_ruined(self) -> bool:
        return bool(self.equity[-1] == 0)

    @property
    def returns(self) -> Floats:
        return self.equity[1:] / self.equity[:-1] - 1


@dataclass(frozen=True, eq=False)
class Arena:
    """What the rows of one file share. `assets` has the account of each row that is filtered."""

    market: Market
    engine: str
    tests_luck: bool
    keeps_records: bool
    assets: Mapping[str, overlay.Asset] = field(default_factory=dict)
    _baselines: dict[str, Baseline] = field(default_factory=dict)

    @cached_property
    def scorer(self) -> LabelScorer:
        return LabelScorer(self.market)

    def baseline(self, base: str | None) -> Baseline:
        """What a row is held against, in the market in which it trades."""
        if (found := self._baselines.get(base or "")) is None:
            market = (
                self.market if base is None else overlay.market_of([self.assets[base]], self.market)
            )
            found = Baseline.of(market, BUY_AND_HOLD.name if base is None else f"{base} alone")
            if len(self._baselines) < _MOST_KEPT:
                self._baselines[base or ""] = found
        return found


def work_out(arena: Arena, sharing_a_signal: list[Candidate]) -> list[tuple[Row, Record | None]]:
    first, market = sharing_a_signal[0], arena.market
    by_events = arena.engine == "backtrader" and not arena.assets and bool(first.signal)
    lines = market.lines(first.signal) if first.signal and not by_events else _NO_LINES
    if arena.assets and first.name != BUY_AND_HOLD.name:
        return [(_filtered_row(arena, one, lines), None) for one in sharing_a_signal]
    records = [
        _by_backtrader(market, one) if by_events else _by_ledger(market, one, lines)
        for one in sharing_a_signal
    ]
    return [
        (row_of(arena, one, record), record if arena.keeps_records else None)
        for one, record in zip(sharing_a_signal, records, strict=True)
    ]


def _by_ledger(market: Market, one: Candidate, lines: Lines) -> Record:
    if not one.signal:  # The benchmark is never delayed.
        targets = np.zeros(market.closes.shape)
        targets[:, 0] = 1.0
        return _record(market.benchmark, targets, lines)
    targets = decide(market, STRATEGIES[one.strategy], one.trading, lines)
    return _record(run_ledger(market, targets), targets, lines)


def _by_backtrader(market: Market, one: Candidate) -> Record:
    """The strategy itself, event by event, as in `run`."""
    done = run_backtrader(market, one.components)
    if rejected := done.orders["rejected"]:
        raise BacktestError(f"Backtrader rejected {rejected:,} of its orders.")
    assert done.targets is not None
    targets = np.pad(done.targets, ((0, len(market.window) - len(done.targets)), (0, 0)))
    lines = market.lines(one.signal) if done.account.is_ruined else done.lines
    return _record(done.account, targets, lines or _NO_LINES)


def _record(account: Account, targets: Floats, lines: Lines) -> Record:
    drift, regimes = (lines.values.get(name, np.zeros(0)) for name in ("drift", "regime"))
    codes = label_codes(regimes)
    return Record(
        account.books, targets, codes, int(np.count_nonzero(drift[: len(account.equity)] > 0))
    )


def _filtered_row(arena: Arena, one: Candidate, lines: Lines) -> Row:
    market, asset = arena.market, arena.assets[one.base or one.name]
    if one.base is None:
        account = overlay.account_of(asset, market)
        return row_of(arena, one, _record(account, np.ones((len(market.window), 1)), lines))
    wanted = overlay.filter_weights(market, one.trading, lines)
    holder, targets = overlay.hold([asset], arena.baseline(one.base).account.market, wanted)
    account = overlay.looked_through(holder, [asset], market)
    return row_of(arena, one, _record(account, targets, lines), holder)


def row_of(arena: Arena, one: Candidate, record: Record, holder: Account | None = None) -> Row:
    """A filter is tested as its second account, the `holder`."""
    market, targets = arena.market, record.targets
    account = Account(market, record.books)
    tested, lived = holder or account, len(account.equity)
    equity = account.equity
    if lived < len(targets) or account.is_ruined:
        equity = np.pad(equity, (0, len(targets) - lived))
        targets = targets * (equity > 0)[:, None]
    regimes = record.regimes if len(record.regimes) else market.default_regimes
    details: dict[str, Any] = {
        "regimes": regime_figures(account, regimes, one.regime_names, quickly=True)
    }
    if len(record.regimes):
        details["labels"] = arena.scorer.scores(record.regimes, BEAR in one.regime_names)
    luck, timing = Assessment(), np.nan
    if arena.tests_luck and (holder or not arena.assets):
        luck = assess(tested, arena.baseline(one.base))
        on_offer = tested.market.on_offer - np.append(market.cash_returns[1:], 0.0)[:, None]
        timing = np.nan if account.is_ruined else p_timing(targets[:-1], on_offer)
    figures = measure(account, quickly=True)
    return Row(
        figures=figures
        | {"trades": len(account.fills), "alarms": record.alarms, "ruined": account.is_ruined},
        details=details,
        equity=equity,
        targets=Steps.of(targets),
        regimes=record.regimes,
        usual_weights=tested.usual_weights,
        cash_share=cautions.cash_share(account),
        costs_eat=cautions.costs_eat(figures["total_return"], cautions.cost_drag(account)),
        largest_scale=overlay.largest_scale(holder, arena.assets[one.base])
        if holder and one.base
        else 1.0,
        luck=luck,
        p_timing=timing,
    )
