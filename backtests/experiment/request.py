"""What a user asks of `run` or `compare`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from os import PathLike
from typing import Any

from driftrader.backtests.options import (
    Cores,
    Holding,
    OwnStrategy,
    Series,
    SignalChoice,
    Span,
    Terms,
    Tuning,
)
from driftrader.backtests.parallel.workers import Workers
from driftrader.backtests.settings import parse_hold
from driftrader.backtests.simulation.market.prices import Prices
from driftrader.backtests.simulation.signals.labels import GivenLabels, all_labels, only_labels


@dataclass(frozen=True, kw_only=True)
class Procedure:
    """How the rows of a request are traded and tested. Workers get it, so it holds nothing of the
    user's own that might not pickle.

    Attributes:
        is_table: Whether the rows are ranked in a table, as in `compare`. If not, there is one.
        luck: Whether the tests of luck are run.
        seed: The value of `--seed`, if it was given.
        sets_seed: Whether `--set seed` was given.
        out: The folder in which finished rows are kept.
        has_portfolio: Whether the markets' accounts are added up to a portfolio.
        rebalances_mixes: Whether `--rebalance` was given for the mixes of one market.
    """

    is_table: bool = False
    engine: str = "backtrader"
    rank_by: str = "total_return"
    luck: bool = True
    walk_forward: bool = False
    stress: bool = False
    seed: int | None = None
    sets_seed: bool = False
    out: str | PathLike[str] | None = None
    has_portfolio: bool = False
    rebalances_mixes: bool = False

    @classmethod
    def of(cls, tuning: Tuning, **flags: Any) -> "Procedure":
        """Return the procedure of these flags, with what `tuning` says of the seed."""
        return cls(seed=tuning.seed, sets_seed="seed" in (tuning.params or {}), **flags)

    @property
    def judges_markets(self) -> bool:
        """Whether each market is judged by itself. One row is judged only on its portfolio."""
        return self.is_table or not self.has_portfolio

    @property
    def is_compiled(self) -> bool:
        """Whether metrics come from the compiled twin of empyrical, as they do for many accounts.

        This depends on the request, and not on the size of a batch, so that `--jobs` cannot change
        the rounding of a figure.
        """
        return self.is_table or self.has_portfolio


@dataclass(frozen=True, kw_only=True)
class Request:
    """The flags of `run` or `compare`, which the docstrings of those two functions explain.

    Attributes:
        signal: The detector, model and learner. For a table, each may be a list.
        is_filtered: Whether the signals filter a strategy, rather than being traded themselves.
        reading: The keywords for the reader of the files.
    """

    procedure: Procedure
    files: Sequence[Prices]
    strategy: Any
    signal: SignalChoice
    is_filtered: bool
    benchmark: str | None
    rebalance: str | None
    grid: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    tuning: Tuning
    holding: Holding
    series: Series
    own: OwnStrategy
    span: Span
    terms: Terms
    cores: Cores
    reading: Mapping[str, Any]

    @cached_property
    def workers(self) -> Workers:
        return Workers(**vars(self.cores))

    @cached_property
    def hold(self) -> dict[str, Any] | None:
        """What `--hold` says to hold under each label."""
        return parse_hold(self.holding.hold)

    @cached_property
    def labels(self) -> list[GivenLabels]:
        """The user's own labels, which are read once. Only a table takes more than one file."""
        if self.procedure.is_table:
            return all_labels(self.series, self.reading)
        labels = only_labels(self.series, self.reading)
        return [labels] if labels else []
