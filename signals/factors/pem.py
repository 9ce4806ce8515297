"""The paired evaluators method, from Furuhata, Mizuta and So, "Forecast Model Corresponding to
Sudden Market Change", Sections 3 and 5."""

from collections import deque
from collections.abc import Sequence
from functools import partial

from driftrader.detectors.toolkit.parameters import ParameterError, number, several, whole_number
from driftrader.signals.factors.base import FactorMethod, Month, Pick, least
from driftrader.signals.factors.switch import Switch

STABLE, REACTIVE = 0, 1


class PEM(FactorMethod):
    """Two evaluators each propose a base forecast, and a learned switch chooses between them.

    The switch is a step function, Phi, that starts at zero. After each month, with s and r the
    errors of the stable and the reactive proposal: if s < r, Phi(x) rises by `step` for all x <= s;
    if s > r, it falls by `step` for all x >= s; and if they tie, all of it is multiplied by
    `decay`. Next month follows the stable evaluator if Phi(s) is at least `threshold`.

    Args:
        top_mode: The months of the base forecast that takes the most frequent best pick. 0 for
            no such forecast.
        averages: The months of each base forecast that takes the best mean.
        smoothing: Before a mean is taken, returns are clipped to this many deviations about it.
            None for no clipping.
        stable_weights: The stable evaluator's weights on past errors, the oldest first.
        reactive_weights: The reactive evaluator's.
        step: How far the switch moves when one evaluator beats the other: the paper's lambda.
        decay: What it is multiplied by when they tie: alpha.
        threshold: At or above this, it chooses the stable evaluator: theta.
        long_only: Whether contrary picks are ruled out.

    >>> method = PEM(top_mode=0, averages=[1, 3], stable_weights=[1, 1], reactive_weights=[1])
    >>> for month in [(0.01, -0.03)] * method.warm_up:
    ...     method.update(month)
    >>> method.pick
    Pick(factor=1, sign=-1)
    """

    def __init__(
        self,
        top_mode: int = 3,
        averages: Sequence[int] = (6, 9, 12, 18, 24),
        smoothing: float | None = 1.5,
        stable_weights: Sequence[float] = (1,) * 12,
        reactive_weights: Sequence[float] = (0.03125, 0.0625, 0.125, 0.25, 0.5),
        step: float = 1.0,
        decay: float = 0.005,
        threshold: float = 0.0,
        long_only: bool = False,
    ) -> None:
        super().__init__(long_only)
        self.top_mode = whole_number("top_mode", top_mode, at_least=0)
        self.averages = several("averages", averages, whole_number)
        self.smoothing = None if smoothing is None else number("smoothing", smoothing, above=0)
        self.stable_weights = _weights("stable_weights", stable_weights)
        self.reactive_weights = _weights("reactive_weights", reactive_weights)
        self.step = number("step", step, above=0)
        self.decay = number("decay", decay, at_least=0, at_most=1)
        self.threshold = number("threshold", threshold)
        if not (self.top_mode or self.averages):
            raise ParameterError("top_mode is 0 and averages is empty, so nothing forecasts.")

        modes = [f"mode-{self.top_mode}"] if self.top_mode else []
        self.forecast_names = modes + [f"mean-{months}" for months in self.averages]
        self.phi = Switch(self.step, self.decay)
        self._longest_window = max((self.top_mode, *self.averages))
        self._memory = max(len(self.stable_weights), len(self.reactive_weights))
        self._errors: deque[list[float]] = deque(maxlen=self._memory)
        self._forecasts: list[Pick] = []
        self._proposals: list[int] = []
        self._switch_value = 0.0

    @property
    def warm_up(self) -> int:
        return self._longest_window + self._memory

    def _learn(self, month: Month) -> None:
        if self._forecasts:
            self._score([self._regret(month, pick) for pick in self._forecasts])
        if len(self._months) >= self._longest_window:
            self._forecasts = self._base_forecasts()
        if len(self._errors) == self._memory:
            self._proposals = [
                self._propose(w) for w in (self.stable_weights, self.reactive_weights)
            ]
            self.evaluator = self._choose_evaluator()
            self.forecast = self._proposals[self.evaluator]
            self.pick = self._forecasts[self.forecast]

    def _score(self, errors: list[float]) -> None:
        self._errors.append(errors)
        if self._proposals:
            stable_error, reactive_error = (errors[proposal] for proposal in self._proposals)
            self.phi.update(stable_error, reactive_error)
            self._switch_value = self.phi(stable_error)

    def _base_forecasts(self) -> list[Pick]:
        forecasts = [self._by_mean(months, self.smoothing) for months in self.averages]
        if self.top_mode:
            tops = [self._ranked(month)[0] for month in self._months[-self.top_mode :]]
            forecasts.insert(0, self._by_frequency(tops) or tops[-1])
        return forecasts

    def _propose(self, weights: Sequence[float]) -> int:
        """Equation 1: the base forecast with the least weighted error."""
        recent = list(self._errors)[-len(weights) :]
        heaviest = max(weights)
        return least(
            sum(weight / heaviest * error for weight, error in zip(weights, errors, strict=True))
            for errors in zip(*recent, strict=True)
        )

    def _choose_evaluator(self) -> int:
        """Equation 2."""
        return STABLE if self._switch_value >= self.threshold else REACTIVE


class Stable(PEM):
    """PEM's stable evaluator alone, with `PEM`'s arguments.

    >>> method = Stable(top_mode=0, averages=[1, 12], smoothing=None)
    >>> for month in [(0.02, 0.0), (0.0, 0.01)] * 12 + [(0.0, 0.01)] * 3:
    ...     method.update(month)
    >>> method.forecast_names[method.forecast]
    'mean-12'
    """

    def _choose_evaluator(self) -> int:
        return STABLE


class Reactive(PEM):
    """PEM's reactive evaluator alone, with `PEM`'s arguments.

    >>> method = Reactive(top_mode=0, averages=[1, 12], smoothing=None)
    >>> for month in [(0.02, 0.0), (0.0, 0.01)] * 12 + [(0.0, 0.01)] * 3:
    ...     method.update(month)
    >>> method.forecast_names[method.forecast]
    'mean-1'
    """

    def _choose_evaluator(self) -> int:
        return REACTIVE


def _weights(name: str, values: object) -> tuple[float, ...]:
    weights = several(name, values, partial(number, at_least=0))
    if not any(weights):
        raise ParameterError(f"{name} needs a weight above 0, as in {name}=1,1,1.")
    return weights
