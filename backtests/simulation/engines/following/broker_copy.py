"""A strategy's broker as it stood before its first step, of which each follower gets a copy."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from types import FunctionType
from typing import Any, NamedTuple

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.simulation.market.track import Track
from driftrader.backtests.simulation.user_code.fresh import on_a_copy
from driftrader.signals._backtrader import bt

# These make no difference to a follower.
_IDLE_PARAMS = ("cash", "commission", "checksubmit", "coo", "fundmode", "fundstartval")


class UnfollowableError(BacktestError):
    """Its text is the reason, as a clause."""


class Change(NamedTuple):
    """Of a broker's terms: commission schemes by their feeds' names, and its own params."""

    schemes: dict[str | None, Any]
    params: dict[str, Any]

    def apply_to(self, broker: Any) -> None:
        broker.comminfo.update(self.schemes)
        vars(broker.p).update(self.params)


@dataclass(frozen=True, eq=False)
class BrokerCopy:
    """
    Attributes:
        broker: With the terms of the strategy's first fill. It is never run itself. None after
            pickling, if it `has_own_code`, which another process might not find.
        changes: Of those terms, by the step at which they came into force.
    """

    broker: Any
    changes: Mapping[int, Change]
    has_own_code: bool

    def __getstate__(self) -> dict[str, Any]:
        left_behind: dict[str, Any] = {"broker": None, "changes": {}} if self.has_own_code else {}
        return {"terms": self.terms, **vars(self), **left_behind}

    @cached_property
    def terms(self) -> Any:
        """Equal for two brokers that are set up alike."""
        params = {k: v for k, v in vars(self.broker.p).items() if k not in _IDLE_PARAMS}
        return _outline([type(self.broker), params, self.broker.comminfo, dict(self.changes)])

    def without_changes(self) -> "BrokerCopy":
        return replace(self, changes={})

    @contextmanager
    def opened(self, track: Track) -> Iterator[tuple[Any, Mapping[int, Change]]]:
        """A broker of the follower's own, on that track, with the changes that are to come."""
        with on_a_copy((self.broker, self.changes), self.has_own_code) as (broker, changes):
            broker.cerebro.track = track
            try:
                yield broker, changes
            except UnfollowableError:
                raise
            except Exception as error:
                if not self.has_own_code:
                    raise
                raise UnfollowableError(
                    f"its code fails away from its Cerebro ({type(error).__name__}: {error})"
                ) from error


def _outline(value: Any, depth: int = 8) -> Any:
    """As plain values. A class counts by its name, since each run may define it anew."""
    if value is None or isinstance(value, int | float | str):
        return value
    if isinstance(value, type | FunctionType):
        return value.__module__, value.__qualname__
    if depth and isinstance(value, Mapping):
        return {str(key): _outline(one, depth - 1) for key, one in value.items()}
    if depth and isinstance(value, list | tuple):
        return [_outline(one, depth - 1) for one in value]
    if depth and isinstance(type(value), bt.metabase.MetaParams):
        own = {name: one for name, one in vars(value).items() if name not in ("p", "params")}
        return _outline([type(value), vars(value.p), own], depth - 1)
    return _outline(type(value))
