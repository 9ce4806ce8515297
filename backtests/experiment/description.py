"""The name and settings of the one row of `run`, some of which only trading it can show."""

from dataclasses import dataclass, replace
from typing import Any

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.options import Terms
from driftrader.backtests.reports.output import as_plain
from driftrader.backtests.simulation.engines.run import Run
from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.rows.row import Outcome, Row
from driftrader.backtests.simulation.signals.lines import SignalLines, title_of
from driftrader.backtests.simulation.signals.models import Detector
from driftrader.signals.regime_model import REGIME_DEFAULTS


@dataclass(frozen=True)
class Description:
    """A row's name and settings.

    Attributes:
        strategies: The names of the strategies that it holds.
        is_filter: Whether a signal filters those strategies.
        trades_a_signal: Whether its strategy has a signal, which then belongs in its name.
        signal, params: The settings of its signal, and the parameters of its strategies.
        terms: The cash and costs, which a strategy may have set for itself.
        holdings: For each label, the weights that it holds, if that is ours to say.
        labels_name: The name of the user's labels, if its regimes are those.
    """

    strategies: list[str]
    is_filter: bool
    trades_a_signal: bool
    signal: dict[str, Any]
    params: dict[str, Any]
    terms: Terms
    holdings: dict[str, dict[str, float]] | None
    labels_name: str | None

    @classmethod
    def of(cls, row: Row, run: Run, regimes: SignalLines) -> "Description":
        market = run.account.market
        signal = row.labeller
        return cls(
            strategies=[part.strategy.name for part in row.parts],
            is_filter=row.filter is not None,
            trades_a_signal=run.lines is not None,
            signal=lines_shown(run, regimes).settings,
            params=_parameters(row, run),
            terms=market.terms,
            holdings=row.holdings(regimes.names, list(market.feeds)),
            labels_name=signal.title if signal and signal.is_given else None,
        )

    @property
    def name(self) -> str:
        """The name of the result, as "regime (sma)" or "Crossover (filtered by sma)"."""
        strategies = " and ".join(self.strategies)
        title = title_of(self.signal)
        if len(self.strategies) > 1:
            return f"{strategies} (switched by {title})"
        if self.is_filter:
            return f"{strategies} (filtered by {title})"
        return f"{strategies} ({title})" if self.trades_a_signal and title else strategies

    @property
    def name_in_the_answer(self) -> str:
        """The answer names a filter's strategy apart, and so calls the filter by its signal."""
        return title_of(self.signal) if self.is_filter else self.name

    def settings(self, market: Market) -> dict[str, Any]:
        """Return the settings that are known only after the row has been traded."""
        return {
            **vars(self.terms),
            "feeds": market.other_feeds,
            "sha256": market.digests,
            "params": self.params,
            "signal": self.signal,
        }

    def for_pickling(self) -> "Description":
        """Return a copy with text in place of any parameter that is a user's own object."""
        return replace(self, signal=as_plain(self.signal), params=as_plain(self.params))


def regimes_of(row: Row, outcome: Outcome) -> SignalLines:
    """Return the regimes by which a row's profit is broken down: its filter's labels, its
    strategy's own, or else those of the row's signal."""
    return _regimes(row, outcome).between(0, len(outcome.run.account.equity))


def _regimes(row: Row, outcome: Outcome) -> SignalLines:
    if outcome.labels:
        return outcome.labels
    run = outcome.run
    market = run.account.market
    signal = row.signal or Detector()
    if run.own_regimes is None:
        return signal.lines(market, quickly=row.strategy.takes_lines(market))
    unused = [name for name in signal.parameters if not (name == "seed" and run.uses_dice)]
    if market.signal_series and not row.strategy.wiring:
        unused.append("--signal-from")
    if unused:
        raise BacktestError(
            f"{row.name} makes its own RegimeSignal, so {', '.join(unused)} would have no "
            "effect. Declare it in the strategy's params and pass it on."
        )
    return run.own_regimes


def lines_shown(run: Run, regimes: SignalLines) -> SignalLines:
    """Return the lines of a result. Those of a signal that gives no regimes, such as a classifier,
    stand beside the regimes."""
    if run.lines is None or "regime" in run.lines.values:
        return run.lines or regimes
    values = run.lines.values | {"regime": regimes.values["regime"]}
    return SignalLines(values, run.lines.settings | {"regimes": regimes.settings}, regimes.names)


def _parameters(row: Row, run: Run) -> dict[str, Any]:
    strategy = row.strategy
    given = {key: value for key, value in strategy.arguments.items() if key not in strategy.wiring}
    params = (strategy.settled if run.params is None else run.params) | given
    for other in (part.strategy for part in row.parts[1:]):
        params |= {f"{other.name}.{name}": value for name, value in other.settled.items()}
    has_labels = row.labeller is not None and row.labeller.is_given
    unused = REGIME_DEFAULTS if "labels" in strategy.wiring and has_labels else {}
    return {name: value for name, value in params.items() if name not in unused}
