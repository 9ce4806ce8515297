"""The rows of a comparison: what was named, each point of the grid, and the yardsticks."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.simulation.choices import Choice, labelled_choices
from driftrader.backtests.simulation.components import (
    OF_STRATEGY,
    STRATEGY_OF,
    Components,
    strategy_parameters,
)
from driftrader.backtests.simulation.lines import GivenLabels, signal_model
from driftrader.detectors.base import REGIME_NAMES
from driftrader.detectors.registry import DEFAULT_DETECTOR, DETECTOR_FAMILY
from driftrader.detectors.toolkit.family import Family
from driftrader.detectors.toolkit.parameters import ParameterError, require_known
from driftrader.signals.predictors.forecasting.recipe import component_parameters
from driftrader.signals.predictors.forecasting.registry import LEARNER_FAMILY
from driftrader.signals.predictors.registry import MODEL_FAMILY
from driftrader.strategies import STRATEGIES
from driftrader.strategies.holdings import find_regime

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


@dataclass(frozen=True)
class Entrant:
    kind: str  # "detector", "model", "learner" or "labels".
    listed: Choice
    yardstick: bool
    was_named: bool

    @property
    def strategy(self) -> str:
        return STRATEGY_OF.get(self.kind, "regime")

    @cached_property
    def trading(self) -> dict[str, Any]:
        strategy = STRATEGIES[self.strategy]
        return {
            k: v for k, v in strategy_parameters(strategy).items() if k in strategy.trading_params
        }

    @property
    def common(self) -> list[str]:
        """The parameters that it has in common with all of its kind."""
        of_signal = () if self.kind == "labels" else STRATEGIES[self.strategy].signal_params
        return [name for name in (*self.trading, *of_signal) if name != self.kind]

    def offered(self, given: Mapping[str, Any]) -> list[str]:
        choice = self.listed.choice
        if self.kind == "labels":
            return self.common
        if self.kind == "learner":
            own = component_parameters(choice, given.get("detector", DEFAULT_DETECTOR))
        else:
            own = (DETECTOR_FAMILY if self.kind == "detector" else MODEL_FAMILY).parameters(choice)
        return [*self.common, *own]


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
    for one, offer, held in zip(entrants, offers, _held_by_each(entrants, hold), strict=True):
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


def named_parameters(entrants: list[Entrant]) -> set[str]:
    return {name for one in entrants if one.was_named for name in one.offered({})} | {"seed"}


def _held_by_each(entrants: list[Entrant], hold: Mapping[str, Any] | None) -> list[dict[str, Any]]:
    """Each takes what `hold` says of its own regimes."""
    names = [
        list((one.listed.choice.names if one.kind == "labels" else REGIME_NAMES).values())
        * (one.strategy == "regime")
        for one in entrants
    ]
    every = [name for own in names for name in own]
    meant = {find_regime(typed, every).casefold(): held for typed, held in (hold or {}).items()}
    return [
        {name: meant[name.casefold()] for name in own if name.casefold() in meant} for own in names
    ]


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


def entrants_of(
    detectors: Any, models: Any, learners: Any, labels: list[GivenLabels]
) -> list[Entrant]:
    named = {
        DETECTOR_FAMILY.kind: labelled_choices(DETECTOR_FAMILY, detectors),
        MODEL_FAMILY.kind: labelled_choices(MODEL_FAMILY, models),
        LEARNER_FAMILY.kind: labelled_choices(LEARNER_FAMILY, learners),
    }
    if not (labels or any(named.values())):
        named["detector"] = _registered(DETECTOR_FAMILY, yardsticks=False)
    found = [Entrant("labels", Choice(one.name, one, {}), False, True) for one in labels]
    if len({one.name.casefold() for one in labels} - {BUY_AND_HOLD.name}) < len(labels):
        raise BacktestError("Two rows of labels have one name. Name them, as --labels NAME=FILE.")
    for family in (DETECTOR_FAMILY, MODEL_FAMILY, LEARNER_FAMILY):
        own = named[family.kind]
        yardsticks = (
            _registered(family, yardsticks=True) if own or family is DETECTOR_FAMILY else []
        )
        found += [Entrant(family.kind, one, one in yardsticks, True) for one in own]
        found += [Entrant(family.kind, one, True, False) for one in yardsticks if one not in own]
    return _told_apart(found)


def _told_apart(entrants: list[Entrant]) -> list[Entrant]:
    """A name that two kinds share, as `icm` is, is followed by its kind."""
    kinds = defaultdict(set)
    for one in entrants:
        kinds[one.listed.label.partition(":")[0]].add(one.kind)

    def labelled(one: Entrant) -> Entrant:
        name, *parameters = one.listed.label.partition(":")
        label = "".join([name, f" ({one.kind})" * (len(kinds[name]) > 1), *parameters])
        return replace(one, listed=one.listed._replace(label=label))

    return list(map(labelled, entrants))


def _registered(family: Family, yardsticks: bool) -> list[Choice]:
    return [
        Choice(name, name, {})
        for name, entry in family.entries.items()
        if entry.yardstick == yardsticks
    ]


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
