"""The configurations of a study, and the tasks that each takes."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.simulation.signals.choices import Choice, labelled_choices
from driftrader.backtests.studies.trials import Plan
from driftrader.detectors.registry import DETECTOR_FAMILY
from driftrader.detectors.toolkit.parameters import one_of, require_known
from driftrader.signals.predictors.forecasting.recipe import (
    CONTINUOUS,
    DETECTOR_INPUTS,
    FORECAST_DEFAULTS,
    Recipe,
    component_parameters,
    is_continuous,
)
from driftrader.signals.predictors.forecasting.registry import LEARNER_FAMILY

_BARS_IN_A_TASK = 250  # Of continuous learning, whose fits do not depend on each other.
_AXES = {"learner": "--learner", "detector": "--detector", "input": "--set input="}
_SET_ELSEWHERE = ("learner", "detector", "seed")


@dataclass(frozen=True)
class Configuration:
    learner: str
    detector: str
    input: str | None
    parameters: dict[str, Any]
    warm_up: int
    detector_seeds: bool

    @property
    def label(self) -> str:
        return " ".join(filter(None, (self.learner, self.detector, self.input)))

    def plans(
        self, protocol: str, bars: int, seeds: Sequence[int | None], periods_per_year: float
    ) -> Iterator[tuple[int, Plan]]:
        """Each with the number of its run."""
        for run, seed in enumerate(seeds):
            recipe = Recipe(
                **{"periods_per_year": periods_per_year, "seed": seed, **self.parameters}
            )
            if run and not recipe.is_random:
                return
            if recipe.is_continuous and protocol == "fair":
                for first in range(0, bars - recipe.warm_up, _BARS_IN_A_TASK):
                    part = slice(first, first + recipe.warm_up + _BARS_IN_A_TASK)
                    yield run, Plan(recipe, protocol, part, None)
            else:
                own = {k: v for k, v in self.parameters.items() if k not in ("learner", "detector")}
                shared = self.detector, repr(own), seed if self.detector_seeds else None
                yield (
                    run,
                    Plan(
                        recipe, protocol, slice(0, bars), shared if self.input == "data" else None
                    ),
                )


def configurations(learners: Any, detectors: Any, params: Mapping[str, Any]) -> list[Configuration]:
    """Every learner with every detector and input, and then continuously. All are checked here."""
    listed = detectors if isinstance(detectors, list | tuple) else [detectors]
    named = [one for one in listed if one is not None and not is_continuous(one)]
    only_continuous = not named and any(map(is_continuous, listed))
    watchers = (
        []
        if only_continuous
        else labelled_choices(DETECTOR_FAMILY, named or list(DETECTOR_FAMILY.entries))
    )
    inputs = (
        [one_of("input", params["input"], DETECTOR_INPUTS)]
        if "input" in params
        else DETECTOR_INPUTS
    )
    pairs: list[tuple[Choice, str | None]] = [(one, name) for one in watchers for name in inputs]
    pairs.append((Choice(CONTINUOUS, CONTINUOUS, {}), None))

    known, found = [name for name in FORECAST_DEFAULTS if name not in _SET_ELSEWHERE], []
    own = known.copy()
    forecasters = labelled_choices(LEARNER_FAMILY, learners) or labelled_choices(
        LEARNER_FAMILY, list(LEARNER_FAMILY.entries)
    )
    _refuse_axes(*forecasters, *watchers)
    for learner in forecasters:
        for detector, name in pairs:
            offered = [*own, *component_parameters(learner.choice, detector.choice)]
            known += offered
            parameters = {key: value for key, value in params.items() if key in offered}
            parameters |= learner.parameters | detector.parameters | {"input": name or "data"}
            parameters |= {"learner": learner.choice, "detector": detector.choice}
            warm_up = Recipe(**parameters).warm_up
            seeded = name is not None and "seed" in DETECTOR_FAMILY.parameters(detector.choice)
            found.append(
                Configuration(learner.label, detector.label, name, parameters, warm_up, seeded)
            )
    require_known("parameter", params, known)
    return found


def _refuse_axes(*listed: Choice) -> None:
    """The grid would overrule them, and the row's label would then be untrue."""
    for one in listed:
        if name := min(one.parameters.keys() & _AXES.keys(), default=None):
            raise BacktestError(f"{one.label}: a study varies {name} itself. Use {_AXES[name]}.")
