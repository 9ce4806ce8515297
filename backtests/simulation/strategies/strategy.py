"""What the built-in strategies, users' classes and users' scripts have in common."""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, Self

from driftrader.backtests.simulation.engines.run import Run
from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.market.opening import MarketOptions
from driftrader.backtests.simulation.signals.cases import signal_of
from driftrader.backtests.simulation.signals.labels import GivenLabels
from driftrader.backtests.simulation.signals.lines import SignalLines
from driftrader.backtests.simulation.signals.models import Volatility
from driftrader.backtests.simulation.signals.signal import Signal
from driftrader.signals._backtrader import bt
from driftrader.strategies import STRATEGIES, TargetWeightStrategy, VolatilityTarget

# Backtrader is slow to list them, and a sweep asks for each of its rows.
_OUR_DEFAULTS = {kind: dict(kind.params._getitems()) for kind in STRATEGIES.values()}


@dataclass(frozen=True, eq=False)
class Strategy:
    """A template: each run is made on a copy, and leaves it as it was. This base cannot run.

    Attributes:
        kind: The Backtrader class.
        seed: For the random generators that the whole process shares.
    """

    # If not, only a run of it shows where its window starts.
    knows_its_warm_up: ClassVar[bool] = False
    brings_its_market: ClassVar[bool] = False

    name: str
    kind: Any = bt.Strategy
    arguments: Mapping[str, Any] = field(default_factory=dict)
    seed: int | None = None

    def market(self, options: MarketOptions) -> Market:
        return options.open()

    def trade(
        self, market: Market, keeps_start: bool = False, lines: SignalLines | None = None
    ) -> Run:
        """
        Args:
            keeps_start: The window is the market's, whatever the strategy needs or does.
            lines: Those of its `signal` over the window, if they have been worked out already.
        """
        raise NotImplementedError

    def taped(self) -> Self:
        """As it must run for a follower. A user's always does."""
        return self

    def takes_lines(self, market: Market) -> bool:
        """Whether `trade` makes use of them."""
        return False

    def with_arguments(self, changes: Mapping[str, Any]) -> Self:
        return replace(self, arguments={**self.arguments, **changes}) if changes else self

    @property
    def is_ours(self) -> bool:
        return self.kind in STRATEGIES.values()

    @property
    def own_grid(self) -> Mapping[str, list[Any]]:
        """The values that it brings for a sweep. Its `arguments` are then one of those sets."""
        return {}

    @property
    def can_be_delayed(self) -> bool:
        return issubclass(self.kind, TargetWeightStrategy)

    @property
    def has_random_part(self) -> bool:
        """Whether it has a signal or a parameter that a `seed` among its arguments would change."""
        return self.signal.is_random if self.signal else "seed" in declared_parameters(self.kind)

    @property
    def parameters(self) -> dict[str, Any]:
        return declared_parameters(self.kind) | dict(self.arguments)

    @property
    def wiring(self) -> list[str]:
        """The keywords through which a strategy of ours is given labels and holdings."""
        offered = getattr(self.kind, "wiring", ())
        return [name for name in offered if name not in self.kind.params._getkeys()]

    @property
    def offered(self) -> list[str]:
        """The names of all that can be set."""
        passed_on = getattr(self.kind, "parameters_passed_on", lambda _: ())
        wiring = [name for name in self.wiring if name != "leads"]
        return [*declared_parameters(self.kind), *wiring, *passed_on(self._params)]

    @cached_property
    def signal(self) -> Signal | None:
        """What a strategy of ours, or a subclass of one, trades."""
        if not hasattr(self.kind, "trading_params"):
            return None
        given = self._params
        if isinstance(labels := given.get("labels"), GivenLabels):
            return labels
        own = [*self.kind.signal_params, *self.kind.parameters_passed_on(given)]
        own = [name for name in own if name not in self.kind.trading_params]
        make = Volatility if issubclass(self.kind, VolatilityTarget) else signal_of
        return make({name: given[name] for name in own if name in given})

    @property
    def trading(self) -> dict[str, Any]:
        """The parameters of what it does with its `signal`."""
        given = self._params
        names = getattr(self.kind, "trading_params", ())
        return dict(zip(names, map(given.get, names), strict=True))

    @property
    def settled(self) -> dict[str, Any]:
        """The parameters, as a result reports them."""
        settled = getattr(self.kind, "settled", dict)(self.parameters)
        wiring = self.wiring
        return {name: value for name, value in settled.items() if name not in wiring}

    @property
    def _params(self) -> dict[str, Any]:
        defaults = _OUR_DEFAULTS.get(self.kind) or dict(self.kind.params._getitems())
        return {**defaults, **self.arguments}


def declared_parameters(kind: Any) -> dict[str, Any]:
    """A strategy's `params`, and the named arguments of its constructor, with their defaults."""
    _, *arguments = inspect.signature(kind.__init__).parameters.values()
    wiring = getattr(kind, "wiring", ())
    named = {
        one.name: one.default
        for one in arguments
        if one.kind not in (one.VAR_POSITIONAL, one.VAR_KEYWORD) and one.name not in wiring
    }
    return dict(kind.params._getitems()) | named
