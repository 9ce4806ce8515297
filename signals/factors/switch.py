"""Phi, the learned switch between PEM's two evaluators."""

import math
from typing import NamedTuple


class _Step(NamedTuple):
    low: float
    high: float
    height: float


class Switch:
    """A step function of the stable evaluator's error. Where it is high, that one has done better.

    It is kept exactly, as the list of its steps, and starts at zero everywhere.
    """

    def __init__(self, step: float, decay: float) -> None:
        self._step = step
        self._decay = decay
        self._steps: list[_Step] = []

    def __call__(self, error: float) -> float:
        # Old steps are tiny, yet decide the sign where newer ones cancel. fsum keeps them.
        return math.fsum(step.height for step in self._steps if step.low <= error <= step.high)

    def update(self, stable_error: float, reactive_error: float) -> None:
        if stable_error < reactive_error:
            self._steps.append(_Step(-math.inf, stable_error, self._step))
        elif stable_error > reactive_error:
            self._steps.append(_Step(stable_error, math.inf, -self._step))
        else:
            faded = (step._replace(height=step.height * self._decay) for step in self._steps)
            self._steps = [step for step in faded if step.height]
