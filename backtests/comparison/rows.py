"""Working out rows, with either engine."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from driftrader.backtests.analysis.metrics import measure
from driftrader.backtests.analysis.regimes import UNLABELLED, regime_figures
from driftrader.backtests.comparison.candidates import Candidate
from driftrader.backtests.errors import BacktestError
from driftrader.backtests.simulation.account import Account
from driftrader.backtests.simulation.components import Components
from driftrader.backtests.simulation.engine import run_backtrader
from driftrader.backtests.simulation.ledger import run_ledger
from driftrader.backtests.simulation.market import Market
from driftrader.detectors.toolkit.arrays import Floats, Records
from driftrader.strategies import STRATEGIES


@dataclass(frozen=True)
class Record:
    """What a checkpoint keeps of a row. Every figure is worked out from it."""

    equity: Floats
    carry: Floats
    fills: Records
    borrow_fees: float
    targets: Floats
    regimes: NDArray[np.int8]  # Empty for a row that has none of its own.
    alarms: int


@dataclass(frozen=True)
class Row:
    """Each array has a value for each bar of the window. After ruin, equity and target are zero."""

    figures: dict[str, Any]
    equity: Floats
    targets: Floats
    regimes: NDArray[np.int8]

    @property
    def is_ruined(self) -> bool:
        return bool(self.equity[-1] == 0)

    @property
    def returns(self) -> Floats:
        return self.equity[1:] / self.equity[:-1] - 1


def by_ledger(market: Market, sharing_a_signal: list[Candidate]) -> list[Record]:
    signal = sharing_a_signal[0].signal
    lines, records = market.lines(signal) if signal else {}, []
    for one in sharing_a_signal:
        targets = STRATEGIES[one.strategy].decide(one.trading, lines, market.closes[:, 0])
        records.append(_record(run_ledger(market, targets), targets, lines))
    return records


def by_backtrader(market: Market, candidates: list[Candidate]) -> list[Record]:
    """The strategies themselves, event by event, as in `run`."""
    records = []
    for one in candidates:
        done = run_backtrader(
            market, Components(one.name, STRATEGIES[one.strategy], one.parameters)
        )
        if done.rejected:
            raise BacktestError(f"Backtrader rejected {len(done.rejected):,} of its orders.")
        traded = done.traded_lines
        lines = traded.between(market.first_bar, market.stop).values if traded else {}
        targets = np.pad(done.targets, (0, len(market.window) - len(done.targets)))
        records.append(_record(done.account, targets, lines))
    return records


ENGINES = {"ledger": by_ledger, "backtrader": by_backtrader}


def _record(account: Account, targets: Floats, lines: Mapping[str, Floats]) -> Record:
    alarms = int(np.nansum(lines["drift"][: len(account.equity)])) if lines else 0
    regimes = np.nan_to_num(lines.get("regime", np.zeros(0)), nan=UNLABELLED).astype(np.int8)
    books = account.equity, account.carry, account.fills, account.borrow_fees
    return Record(*books, targets, regimes, alarms)


def row_of(market: Market, record: Record) -> Row:
    account = Account(market, record.equity, record.carry, record.fills, record.borrow_fees)
    equity = np.pad(account.equity, (0, len(market.window) - len(account.equity)))
    regimes = record.regimes if len(record.regimes) else market.default_regimes
    figures = {
        **measure(account),
        "trades": len(account.fills),
        "alarms": record.alarms,
        "regimes": regime_figures(account, regimes.astype(np.float64)),
        "ruined": account.is_ruined,
    }
    return Row(figures, equity, np.where(equity > 0, record.targets, 0.0), record.regimes)
