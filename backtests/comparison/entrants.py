"""Who enters a comparison: what was named, or else every detector, and the yardsticks."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.reports.wording import HELD
from driftrader.backtests.simulation.signals.choices import Choice, labelled_choices
from driftrader.backtests.simulation.signals.lines import GivenLabels
from driftrader.backtests.simulation.strategies.strategy import (
    STRATEGY_OF,
    strategy_parameters,
)
from driftrader.detectors.base import REGIME_NAMES
from driftrader.detectors.registry import DEFAULT_DETECTOR, DETECTOR_FAMILY
from driftrader.detectors.toolkit.family import Family
from driftrader.signals.predictors.forecasting.recipe import component_parameters
from driftrader.signals.predictors.forecasting.registry import LEARNER_FAMILY
from driftrader.signals.predictors.registry import MODEL_FAMILY
from driftrader.strategies import STRATEGIES
from driftrader.strategies.holdings import find_regime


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
    if len({one.name.casefold() for one in labels} - {HELD}) < len(labels):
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


def named_parameters(entrants: list[Entrant]) -> set[str]:
    return {name for one in entrants if one.was_named for name in one.offered({})} | {"seed"}


def held_by_each(entrants: list[Entrant], hold: Mapping[str, Any] | None) -> list[dict[str, Any]]:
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
