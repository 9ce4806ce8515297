"""What detectors, classifiers, forecasters and given labels have in common."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import cached_property
from typing import Any, ClassVar

from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.signals.lines import SignalLines
from driftrader.backtests.simulation.user_code.model_file import Reference
from driftrader.data_feeds.notes import Note


class Signal(ABC):
    """It keeps no state, so it can be put to any number of markets."""

    kind: ClassVar[str]  # The parameter that chooses it, as "detector".
    traded_by: ClassVar[str]  # The name of the built-in strategy.
    shared_parameters: ClassVar[tuple[str, ...]] = ()  # Those that all of its kind have.
    takes_features: ClassVar[bool] = False
    is_given: ClassVar[bool] = False  # Whether it was worked out elsewhere, and only read here.

    @property
    @abstractmethod
    def parameters(self) -> Mapping[str, Any]:
        """Those that were given, from which `signal_of` would make it again."""

    @property
    @abstractmethod
    def title(self) -> str: ...

    @property
    @abstractmethod
    def names(self) -> Mapping[int, str]:
        """Its labels, by the numbers that stand for them."""

    @property
    @abstractmethod
    def warm_up(self) -> int:
        """In bars of the series that it reads. Raises `ParameterError` if it cannot be built."""

    @property
    @abstractmethod
    def is_random(self) -> bool: ...

    @property
    @abstractmethod
    def offered(self) -> list[str]:
        """The names of all that can be set."""

    @abstractmethod
    def with_parameters(self, changes: Mapping[str, Any]) -> "Signal": ...

    @abstractmethod
    def check(self, market: Market) -> None:
        """Refuse a market that it cannot label."""

    @abstractmethod
    def bars_needed(self, market: Market) -> int:
        """How many of the market's bars pass before it is ready: more than there are, if never."""

    @abstractmethod
    def _lines_from_the_first_bar(self, market: Market, quickly: bool) -> SignalLines: ...

    def ignores(self, parameter: str) -> bool:
        """Whether one that is `offered` makes no difference to it."""
        return False

    def why_blind(self, market: Market) -> str | None:
        """Why its labels would mean nothing on a market that it can read, if they would."""
        return None

    @cached_property
    def references(self) -> list[Reference]:
        """What it takes from users' files."""
        return [one for one in self.parameters.values() if isinstance(one, Reference)]

    def sees_the_future(self, market: Market) -> bool:
        return False

    def lines_without_the_first_half(self, market: Market, quickly: bool) -> SignalLines | None:
        """From the first bar. None if they cannot differ, or there are too few bars."""
        return None

    def describe(self, market: Market) -> list[Note]:
        return []

    def lines(self, market: Market, quickly: bool = True) -> SignalLines:
        """Over the window, after the bars before it have warmed the signal up.

        `quickly` uses compiled code where there is some, which takes a moment to load.
        """
        lines = self._lines_from_the_first_bar(market, quickly).after(market.lag)
        return lines.between(market.first_bar, market.stop)


def describe_idle_seed(flag: int | None, is_set: bool, is_used: bool) -> list[Note]:
    """Return a note on a seed that was given although no signal or strategy has that parameter.

    Args:
        flag: The value of `--seed`, if it was given.
        is_set: Whether `--set seed` was given.
        is_used: Whether something else takes `--seed`, such as the tests of a table.
    """
    if is_set:
        text = "--set seed has no effect, since nothing here takes it. Did you mean --seed?"
        return [Note.warning("idle_seed", text)]
    if flag is None or is_used:
        return []
    return [Note.warning("idle_seed", "--seed has no effect, since nothing here is random.")]
