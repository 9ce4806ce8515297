"""Running one configuration over a series of closes."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from driftrader.backtests.simulation.user_code.model_file import running_each
from driftrader.detectors.toolkit.arrays import Floats
from driftrader.signals.predictors.forecasting.recipe import Recipe
from driftrader.signals.predictors.forecasting.sliding import Seconds
from driftrader.signals.predictors.forecasting.triggers import Trigger

WINDOW = 60  # The fewest bars over which the windowed error is taken.
_MOST_WINDOWS = 400


class Evidence(NamedTuple):
    """A martingale's decimal logarithm after each close but the last."""

    trail: Floats
    alarm_level: float


class _Answers(NamedTuple):
    rows: list[int]
    seconds: float
    evidence: Evidence | None


@dataclass(frozen=True)
class Series:
    closes: Floats
    # On the data, a detector answers every learner alike. Each process asks it once.
    answers: dict[Hashable, _Answers] = field(default_factory=dict)

    @property
    def window(self) -> int:
        return max(WINDOW, -(-len(self.closes) // _MOST_WINDOWS))


@dataclass(frozen=True)
class Plan:
    recipe: Recipe
    protocol: str
    bars: slice
    shares_answers_as: Hashable | None


@dataclass(frozen=True)
class Trial:
    """`error_sums` and `predictions` have a value for each window of the series."""

    error_sums: Floats
    predictions: Floats
    mean_running_mape: float
    models: int
    alarms: list[int]
    seconds: Seconds
    evidence: Evidence | None = None


def run_trial(series: Series, plan: Plan) -> Trial:
    with running_each(plan.recipe.choices, plan.recipe.seed):
        return _run_trial(series, plan)


def _run_trial(series: Series, plan: Plan) -> Trial:
    closes = series.closes[plan.bars]
    rehearsal = plan.recipe.build(plan.protocol)  # Imports and compiling are not the row's cost.
    for close in closes[: plan.recipe.warm_up + 1].tolist():
        rehearsal.update(close)
    sliding = plan.recipe.build(plan.protocol)
    recorded = series.answers.get(plan.shares_answers_as)
    given: list[int] = []
    martingale = getattr(sliding.trigger, "martingale", None) if recorded is None else None
    if recorded is not None:
        sliding.trigger = _replaying(recorded.rows)
    elif plan.shares_answers_as is not None:
        sliding.trigger = _recording(sliding.trigger, given)

    forecasts: list[Any] = []
    alarms, readings = [], []
    for close in closes[:-1].tolist():  # A forecast from the last close could not be scored.
        forecasts.append(sliding.update(close))
        if sliding.drift:
            alarms.append(len(forecasts) - 1)
        if martingale is not None:
            readings.append((martingale.n_seen, martingale.evidence))

    evidence = None if martingale is None else _evidence(readings, martingale.delta)
    if recorded is not None:
        sliding.seconds.detecting, evidence = recorded.seconds, recorded.evidence
    elif plan.shares_answers_as is not None:
        series.answers[plan.shares_answers_as] = _Answers(
            given, sliding.seconds.detecting, evidence
        )
    made = np.flatnonzero(np.not_equal(np.array(forecasts, dtype=object), None))  # type: ignore[call-overload]
    actual = closes[made + 1]
    errors = np.abs(np.array(forecasts, dtype=np.float64)[made] - actual) / actual
    windows = (made + 1 + plan.bars.start) // series.window
    count = -(-len(series.closes) // series.window)
    return Trial(
        error_sums=np.bincount(windows, errors, count).astype(np.float64),
        predictions=np.bincount(windows, minlength=count).astype(np.float64),
        mean_running_mape=float(np.mean(np.cumsum(errors) / np.arange(1, len(errors) + 1))),
        models=sliding.models,
        alarms=[] if plan.recipe.is_continuous else alarms,
        seconds=sliding.seconds,
        evidence=evidence,
    )


def _evidence(readings: list[tuple[int, float]], delta: float) -> Evidence:
    """Where no score was taken, a reading only repeats the one before, and is left out."""
    scores_seen, values = np.array(readings).T
    trail = np.where(np.diff(scores_seen, prepend=0) > 0, values, np.nan)
    return Evidence(trail, -math.log10(delta))


def _replaying(answers: list[int]) -> Trigger:
    remaining = iter(answers)
    return lambda close, error: next(remaining)


def _recording(trigger: Trigger, answers: list[int]) -> Trigger:
    def record(close: float, error: float | None) -> int:
        answers.append(trigger(close, error))
        return answers[-1]

    return record
