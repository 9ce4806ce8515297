"""The signals of a comparison: what was named, or else every detector, and the yardsticks."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.simulation.rows.row import BUY_AND_HOLD
from driftrader.backtests.simulation.signals.cases import signal_of
from driftrader.backtests.simulation.signals.choices import Choice, labelled_choices
from driftrader.backtests.simulation.signals.labels import GivenLabels
from driftrader.backtests.simulation.signals.signal import Signal
from driftrader.backtests.simulation.strategies.strategy import declared_parameters
from driftrader.detectors.registry import DETECTOR_FAMILY
from driftrader.detectors.toolkit.family import Family
from driftrader.signals.predictors.forecasting.registry import LEARNER_FAMILY
from driftrader.signals.predictors.registry import MODEL_FAMILY
from driftrader.strategies import STRATEGIES
from driftrader.strategies.holdings import find_regime


@dataclass(frozen=True)
class ListedSignal:
    """`own` has the parameters that came with its name, as in "sma:window=100"."""

    label: str
    signal: Signal
    own: Mapping[str, Any]
    yardstick: bool = False
    was_named: bool = True

    @cached_property
    def trading(self) -> dict[str, Any]:
        """The defaults of the strategy that trades it."""
        kind = STRATEGIES[self.signal.traded_by]
        return {k: v for k, v in declared_parameters(kind).items() if k in kind.trading_params}

    @property
    def common(self) -> list[str]:
        """The parameters that it has in common with all of its kind."""
        names = *self.trading, *self.signal.shared_parameters
        return [name for name in names if name != self.signal.kind]

    def offered(self, given: Mapping[str, Any]) -> list[str]:
        """A learner's depend on the detector that is `given` to it."""
        signal, given = self.signal, {**given, **self.own}
        if "detector" in given and "detector" in self.common:
            signal = signal.with_parameters({"detector": given["detector"]})
        return [name for name in (*self.trading, *signal.offered) if name != signal.kind]


def list_signals(
    detectors: Any, models: Any, learners: Any, labels: list[GivenLabels]
) -> list[ListedSignal]:
    named = [
        (DETECTOR_FAMILY, labelled_choices(DETECTOR_FAMILY, detectors)),
        (MODEL_FAMILY, labelled_choices(MODEL_FAMILY, models)),
        (LEARNER_FAMILY, labelled_choices(LEARNER_FAMILY, learners)),
    ]
    if not (labels or any(choices for _, choices in named)):
        named[0] = DETECTOR_FAMILY, _registered(DETECTOR_FAMILY, yardsticks=False)
    if len({one.name.casefold() for one in labels} - {BUY_AND_HOLD}) < len(labels):
        raise BacktestError("Two rows of labels have one name. Name them, as --labels NAME=FILE.")
    found = [ListedSignal(one.name, one, {}) for one in labels]
    for family, choices in named:
        has_yardsticks = choices or family is DETECTOR_FAMILY
        yardsticks = _registered(family, yardsticks=True) if has_yardsticks else []
        for one in (*choices, *(one for one in yardsticks if one not in choices)):
            signal = signal_of({family.kind: one.choice})
            found.append(
                ListedSignal(one.label, signal, one.parameters, one in yardsticks, one in choices)
            )
    return _told_apart(found)


def _told_apart(listed: list[ListedSignal]) -> list[ListedSignal]:
    """A name that two kinds share, as `icm` is, is followed by its kind."""
    kinds, found = defaultdict(set), []
    for one in listed:
        kinds[one.label.partition(":")[0]].add(one.signal.kind)
    for one in listed:
        name, colon, parameters = one.label.partition(":")
        if len(kinds[name]) > 1:
            one = replace(one, label=f"{name} ({one.signal.kind}){colon}{parameters}")
        found.append(one)
    return found


def _registered(family: Family, yardsticks: bool) -> list[Choice]:
    return [
        Choice(name, name, {})
        for name, entry in family.entries.items()
        if entry.yardstick == yardsticks
    ]


def held_by_each(
    listed: list[ListedSignal], hold: Mapping[str, Any] | None
) -> list[dict[str, Any]]:
    """Each takes what `hold` says of its own labels."""
    names = [list(one.signal.names.values()) for one in listed]
    every = [name for own in names for name in own]
    meant = {find_regime(typed, every).casefold(): held for typed, held in (hold or {}).items()}
    return [
        {name: meant[name.casefold()] for name in own if name.casefold() in meant} for own in names
    ]
