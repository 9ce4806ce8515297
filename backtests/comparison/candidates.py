"""The rows of a comparison: what was named, each point of the grid, and the yardsticks."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.simulation.choices import Choice, labelled_choices
from driftrader.backtests.simulation.components import STRATEGY_OF, strategy_parameters
from driftrader.backtests.simulation.lines import signal_model
from driftrader.detectors.registry import DEFAULT_DETECTOR, DETECTOR_FAMILY
from driftrader.detectors.toolkit.family import Family
from driftrader.detectors.toolkit.parameters import ParameterError, require_known
from driftrader.signals.direction_model import DIRECTION_DEFAULTS
from driftrader.signals.predictors.forecasting.recipe import FORECAST_DEFAULTS, component_parameters
from driftrader.signals.predictors.forecasting.registry import LEARNER_FAMILY
from driftrader.signals.predictors.registry import MODEL_FAMILY
from driftrader.signals.regime_model import REGIME_DEFAULTS
from driftrader.strategies import STRATEGIES

_SIGNAL_DEFAULTS = {
    "detector": REGIME_DEFAULTS,
    "model": DIRECTION_DEFAULTS,
    "learner": FORECAST_DEFAULTS,
}
_MOST_ROWS = 100_000
_NO_BARS = np.zeros(0)  # Deciding on these only checks a strategy's parameters.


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

    @property
    def parameters(self) -> dict[str, Any]:
        return self.signal | self.trading


BUY_AND_HOLD = Candidate("buy-and-hold", "buy-and-hold", {}, {}, yardstick=True)


@dataclass(frozen=True)
class _Entrant:
    kind: str  # "detector", "model" or "learner".
    listed: Choice
    yardstick: bool
    was_named: bool

    @property
    def trading(self) -> dict[str, Any]:
        declared = strategy_parameters(STRATEGIES[STRATEGY_OF[self.kind]])
        return {k: v for k, v in declared.items() if k not in _SIGNAL_DEFAULTS[self.kind]}

    @property
    def common(self) -> list[str]:
        """The parameters that it has in common with all of its kind."""
        return [name for name in (*self.trading, *_SIGNAL_DEFAULTS[self.kind]) if name != self.kind]

    def offered(self, given: Mapping[str, Any]) -> list[str]:
        choice = self.listed.choice
        if self.kind == "learner":
            own = component_parameters(choice, given.get("detector", DEFAULT_DETECTOR))
        else:
            own = (DETECTOR_FAMILY if self.kind == "detector" else MODEL_FAMILY).parameters(choice)
        return [*self.common, *own]


def candidates(
    detectors: Any,
    models: Any,
    learners: Any,
    params: Mapping[str, Any],
    grid: Mapping[str, Sequence[Any]],
) -> list[Candidate]:
    """A parameter goes to each entrant that has it. A yardstick that was not named stays as it is,
    unless the parameter is set for all of its kind, or nobody else has it."""
    if both := params.keys() & grid.keys():
        raise BacktestError(f"{min(both)} is both set and in --grid. Leave one out.")
    entrants = _entrants(detectors, models, learners)
    offers = [_offers(one, params, grid) for one in entrants]
    require_known("parameter", [*params, *grid], [name for offer in offers for name in offer])
    claimed = {
        n for one, offer in zip(entrants, offers, strict=True) if one.was_named for n in offer
    }
    found, unswept = [BUY_AND_HOLD], set(grid)
    for one, offer in zip(entrants, offers, strict=True):
        mine = [name for name in offer if one.was_named or name not in claimed]
        fixed = {k: v for k, v in params.items() if k in mine or k in one.common}
        swept = {k: v for k, v in grid.items() if k in mine and k not in one.listed.parameters}
        rows = list(_points(one, fixed | one.listed.parameters, swept))
        if all(row.error for row in rows):
            raise ParameterError(rows[0].error)
        found += rows
        unswept -= swept.keys()
    if unswept:
        raise BacktestError(
            f"--grid {min(unswept)} would change nothing: each row that has it sets its own. "
            "Leave one out."
        )
    return list({row.name: row for row in found}.values())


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


def _entrants(detectors: Any, models: Any, learners: Any) -> list[_Entrant]:
    named = {
        DETECTOR_FAMILY.kind: labelled_choices(DETECTOR_FAMILY, detectors),
        MODEL_FAMILY.kind: labelled_choices(MODEL_FAMILY, models),
        LEARNER_FAMILY.kind: labelled_choices(LEARNER_FAMILY, learners),
    }
    if not any(named.values()):
        named["detector"] = _registered(DETECTOR_FAMILY, yardsticks=False)
    found = []
    for family in (DETECTOR_FAMILY, MODEL_FAMILY, LEARNER_FAMILY):
        own = named[family.kind]
        yardsticks = (
            _registered(family, yardsticks=True) if own or family is DETECTOR_FAMILY else []
        )
        found += [_Entrant(family.kind, one, one in yardsticks, True) for one in own]
        found += [_Entrant(family.kind, one, True, False) for one in yardsticks if one not in own]
    return _told_apart(found)


def _told_apart(entrants: list[_Entrant]) -> list[_Entrant]:
    """A name that two kinds share, as `icm` is, is followed by its kind."""
    kinds = defaultdict(set)
    for one in entrants:
        kinds[one.listed.label.partition(":")[0]].add(one.kind)

    def labelled(one: _Entrant) -> _Entrant:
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
    one: _Entrant, params: Mapping[str, Any], grid: Mapping[str, Sequence[Any]]
) -> list[str]:
    """A learner's depend on its detector, which may be in the grid."""
    variants = [{"detector": name} for name in grid.get("detector", [])] or [{}]
    return [
        name
        for extra in variants
        for name in one.offered({**params, **extra, **one.listed.parameters})
    ]


def _points(
    one: _Entrant, fixed: dict[str, Any], swept: Mapping[str, Sequence[Any]]
) -> Iterator[Candidate]:
    defaults = one.trading
    for count, values in enumerate(product(*swept.values())):
        if count == _MOST_ROWS:
            raise BacktestError(f"--grid has more than {_MOST_ROWS:,} points. Use fewer values.")
        point = dict(zip(swept, values, strict=True))
        if one.kind == "learner":
            offered = one.offered(fixed | point)
            point = {key: value for key, value in point.items() if key in offered}
        name = ":".join([one.listed.label, *(f"{key}={value}" for key, value in point.items())])
        given = {**fixed, **point, one.kind: one.listed.choice}
        trading = defaults | {key: given.pop(key) for key in defaults if key in given}
        strategy, warm_up, error = STRATEGY_OF[one.kind], 1, None
        try:
            STRATEGIES[strategy].decide(trading, defaultdict(_NO_BARS.copy), _NO_BARS)
            warm_up = signal_model(given).warm_up
        except ParameterError as refused:
            error = str(refused)
        yield Candidate(name, strategy, given, trading, one.yardstick, warm_up, error)
