"""A row, and what it comes to."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from driftrader.backtests.simulation.engines.run import Run
from driftrader.backtests.simulation.market.account import Account
from driftrader.backtests.simulation.market.holding import names_held
from driftrader.backtests.simulation.signals.lines import SignalLines
from driftrader.backtests.simulation.signals.signal import Signal
from driftrader.backtests.simulation.strategies.strategy import Strategy
from driftrader.strategies.holdings import holdings

BUY_AND_HOLD = "buy-and-hold"
_LEAST_READY_SHARE = 0.5


@dataclass(frozen=True)
class Filter:
    """How much to hold under each label, of a strategy and of what `--hold` names beside it.

    Attributes:
        name: That of its signal, with the parameters that tell it from others.
        base: The name of the row in which the strategy stands alone.
        weights: As the parameters of the built-in `regime` strategy.
        partners: The rows in which the other strategies stand alone.
    """

    name: str
    base: str
    weights: Mapping[str, Any]
    partners: "tuple[Row, ...]" = ()


@dataclass(frozen=True)
class Row:
    """One thing to backtest: a strategy, with the signal that it trades or that filters it.

    Attributes:
        signal: What the strategy trades, what filters it, or only what its profit is reported by.
        parameters: As a result reports them.
        point: Those of them that are this row's own place in a grid, under the names as typed.
        error: Why its parameters cannot be used.
    """

    name: str
    strategy: Strategy
    signal: Signal | None = None
    filter: Filter | None = None
    parameters: Mapping[str, Any] = field(default_factory=dict)
    point: Mapping[str, Any] = field(default_factory=dict)
    yardstick: bool = False
    error: str | None = None

    @property
    def base(self) -> str:
        """The name of the row in which its strategy stands alone, which may be this one."""
        return self.filter.base if self.filter else self.name

    @property
    def parts(self) -> "list[Row]":
        """The rows in which its strategies stand alone."""
        return [Row(self.base, self.strategy), *self.filter.partners] if self.filter else [self]

    def has_to_beat(self, benchmark: str) -> str:
        """Return the name of the row that it filters, or else that of the `benchmark`."""
        return self.base if self.filter else benchmark

    def assets(self, feeds: list[str]) -> list[str]:
        """The names of all that its weights are of. A filter's strategies come first."""
        if self.filter is None:
            return feeds
        strategies = [part.strategy.name for part in self.parts]
        named = {name.casefold() for name in names_held(self.filter.weights.get("hold"))}
        named -= {name.casefold() for name in strategies}
        return strategies + [name for name in feeds if name.casefold() in named]

    @property
    def weights(self) -> Mapping[str, Any] | None:
        """What it holds under each label, if that is ours to say."""
        if self.filter:
            return self.filter.weights
        strategy = self.strategy
        has_labels = "labels" in strategy.wiring or strategy.arguments.get("hold")
        return strategy.trading if strategy.is_ours and has_labels else None

    @property
    def labeller(self) -> Signal | None:
        """The signal that its trades follow, or else the one that its profit is reported by."""
        return self.signal if self.filter else self.strategy.signal or self.signal

    @property
    def has_own_holdings(self) -> bool:
        """Whether a user has said what it holds, or has brought its labels."""
        if self.filter:
            return bool(self.filter.weights.get("hold") or (self.signal and self.signal.is_given))
        given = self.strategy.arguments
        return bool(given.get("hold") or "labels" in given) and self.weights is not None

    @property
    def has_random_part(self) -> bool:
        """Whether its signal's or its strategy's parameter `seed` would change it."""
        if self.filter and self.signal:
            return self.signal.is_random
        return self.strategy.has_random_part

    def holdings(
        self, names: Mapping[int, str], feeds: list[str]
    ) -> dict[str, dict[str, float]] | None:
        """For each label, the weights that are not zero, by the feed or strategy that is held."""
        if (weights := self.weights) is None:
            return None
        if not self.filter and self.labeller:  # Its profit may be reported by other labels.
            names = self.labeller.names
        shown = assets = self.assets(feeds)
        if self.filter:
            shown = [part.name for part in self.parts] + assets[len(self.parts) :]
        return {
            names[code]: {name: weight for name, weight in zip(shown, row, strict=True) if weight}
            for code, row in holdings(weights, names, assets).items()
        }


@dataclass(frozen=True)
class Outcome:
    """What came of trading a row. Without a filter, that is just the run of its strategy.

    Attributes:
        alone: The first strategy's own run, which without a filter is `run`.
        follower: With a filter, its account as a holder of the strategies' accounts.
        labels: The lines that the filter followed.
    """

    run: Run
    alone: Run
    follower: Account | None = None
    labels: SignalLines | None = None

    @property
    def ready_share(self) -> float | None:
        """With a filter, the share of the window in which its signal had a label."""
        if self.labels is None:
            return None
        regimes = self.labels.values["regime"][: len(self.alone.account.equity)]
        return float(np.mean(~np.isnan(regimes)))

    @property
    def tested(self) -> Account:
        """The account that the tests of luck are put to."""
        return self.follower or self.run.account


def lacks_labels(ready_share: float | None) -> bool:
    """Return whether a filter's signal had a label for too little of the window to be tested."""
    return ready_share is not None and ready_share < _LEAST_READY_SHARE
