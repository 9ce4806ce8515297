"""The rows of a comparison: each entrant, at each point of the grid."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np

from driftrader.backtests.comparison.entrants import Entrant, held_by_each
from driftrader.backtests.errors import BacktestError
from driftrader.backtests.simulation.signals.lines import signal_model
from driftrader.backtests.simulation.strategies.strategy import (
    OF_STRATEGY,
    Components,
)
from driftrader.detectors.base import REGIME_NAMES
from driftrader.detectors.toolkit.parameters import ParameterError, require_known
from driftrader.strategies import STRATEGIES

_MOST_ROWS = 100_000


@dataclass(frozen=True)
class Candidate:
    """`signal` has the signal's parameters, and `trading` those of the strategy on top of it."""

    name: str
    strategy: str
    signal: dict[str, Any]
    trading: dict[str, Any]
    yardstick: bool = False
    warm_up: int = 1
    error: str | None = None  # Why these parameters cannot be used.
    base: str | None = None  # For a filter, the row of the strategy that it holds.
    arguments: dict[str, Any] = field(default_factory=dict)  # That strategy's, from the grid.

    @property
    def parameters(self) -> dict[str, Any]:
        return self.signal | self.trading | {OF_STRATEGY + k: v for k, v in self.arguments.items()}

    @property
    def components(self) -> Components:
        return Components(self.name, STRATEGIES[self.strategy], self.signal | self.trading)

    @property
    def regime_names(self) -> Mapping[int, str]:
        return self.signal["labels"].names if "labels" in self.signal else REGIME_NAMES


BUY_AND_HOLD = Candidate("buy-and-hold", "buy-and-hold", {}, {}, yardstick=True)


def candidates(
    entrants: list[Entrant],
    params: Mapping[str, Any],
    grid: Mapping[str, Sequence[Any]],
    hold: Mapping[str, Any] | None,
    also_known: Iterable[str] = (),
) -> list[Candidate]:
    """A parameter goes to each entrant that has it. A yardstick that was not named stays as it is,
    unless the parameter is set for all of its kind, or nobody else has it."""
    if both := params.keys() & grid.keys():
        raise BacktestError(f"{min(both)} is both set and in --grid. Leave one out.")
    offers = [_offers(one, params, grid) for one in entrants]
    require_known(
        "parameter", [*params, *grid], [*also_known, *(name for offer in offers for name in offer)]
    )
    claimed = {
        n for one, offer in zip(entrants, offers, strict=True) if one.was_named for n in offer
    }
    plans, unswept = [], set(grid)
    for one, offer, held in zip(entrants, offers, held_by_each(entrants, hold), strict=True):
        mine = [name for name in offer if one.was_named or name not in claimed]
        fixed = {k: v for k, v in params.items() if k in mine or k in one.common}
        swept = {k: v for k, v in grid.items() if k in mine and k not in one.listed.parameters}
        plans.append((one, fixed | one.listed.parameters, swept, held))
        unswept -= swept.keys()
    if unswept:
        raise BacktestError(
            f"--grid {min(unswept)} would change nothing: each row that has it sets its own. "
            "Leave one out."
        )
    require_few_rows(sum(math.prod(map(len, swept.values())) for *_, swept, _ in plans))
    found = [BUY_AND_HOLD]
    for plan in plans:
        rows = list(_points(*plan))
        if all(row.error for row in rows):
            raise ParameterError(rows[0].error)
        found += rows
    return list({row.name: row for row in found}.values())


def require_few_rows(count: int) -> None:
    if count > _MOST_ROWS:
        raise BacktestError(
            f"--grid makes {count:,} rows, and the limit is {_MOST_ROWS:,}. Use fewer values, or "
            "name fewer detectors."
        )


def checked_grid(grid: Mapping[str, Any]) -> dict[str, list[Any]]:
    listed = {
        name: [values] if isinstance(values, str) or not np.iterable(values) else list(values)
        for name, values in grid.items()
    }
    for name, values in listed.items():
        if not values:
            raise BacktestError(f"--grid {name} has no values. Write it as {name}=10,20,30.")
    return {
        name: [v.item() if isinstance(v, np.generic) else v for v in values]
        for name, values in listed.items()
    }


def _offers(
    one: Entrant, params: Mapping[str, Any], grid: Mapping[str, Sequence[Any]]
) -> list[str]:
    """A learner's depend on its detector, which may be in the grid."""
    variants = [{"detector": name} for name in grid.get("detector", [])] or [{}]
    return [
        name
        for extra in variants
        for name in one.offered({**params, **extra, **one.listed.parameters})
    ]


def _points(
    one: Entrant, fixed: dict[str, Any], swept: Mapping[str, Sequence[Any]], hold: dict[str, Any]
) -> Iterator[Candidate]:
    defaults = one.trading
    for values in product(*swept.values()):
        point = dict(zip(swept, values, strict=True))
        if one.kind == "learner":
            offered = one.offered(fixed | point)
            point = {key: value for key, value in point.items() if key in offered}
        name = ":".join([one.listed.label, *(f"{key}={value}" for key, value in point.items())])
        given = {**fixed, **point, one.kind: one.listed.choice}
        trading = defaults | {key: given.pop(key) for key in defaults if key in given}
        strategy, warm_up, error = one.strategy, 1, None
        try:
            STRATEGIES[strategy].check(trading)
            warm_up = 1 if one.kind == "labels" else signal_model(given).warm_up
        except ParameterError as refused:
            error = str(refused)
        trading |= {"hold": hold} if hold else {}
        yield Candidate(name, strategy, given, trading, one.yardstick, warm_up, error)
