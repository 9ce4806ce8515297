"""The inductive conformal martingale, from Eliades and Papadopoulos, "ICM Ensemble with Novel
Betting Functions for Concept Drift"."""

import math

import numpy as np
from numpy.typing import ArrayLike

from driftrader.detectors.base import Detector, Lines
from driftrader.detectors.conformal import kernel
from driftrader.detectors.conformal.state import BETTING, NO_ONSET, new_state
from driftrader.detectors.toolkit.arrays import Floats
from driftrader.detectors.toolkit.parameters import flag, number, one_of, random_seed, whole_number

_LONGEST, _SCORES_AT_ONCE = 1_000_000, 1000


class ConformalMartingale(Detector):
    """Bets against the scores being exchangeable, and alarms when its stake has grown enough.

    If they are exchangeable, the chance that it ever alarms is at most `delta`. It starts afresh
    after an alarm, and the bound holds for each such run.

    Args:
        betting: The estimators that it may bet with: "cau", "ih", "mih" or "mihnn".
        delta: It alarms when the martingale passes 1 / delta.
        r: It warns from this value on, and a change is taken to begin where the warning did.
        epsilon: It bets only while an estimator, on paper, has multiplied its wealth by this.
        wary: Whether that multiple grows by what the martingale has lost. The paper's does not.
        horizon: The steps over which it is measured: the paper's W.
        history: How many p-values the estimators see: the paper's L.
        seed: For breaking ties among scores.

    >>> detector = ConformalMartingale()
    >>> scores = [step * 7 % 10 for step in range(500)] + [20 + step for step in range(50)]
    >>> 500 < detector.update_until_alarm(scores) < 520
    True
    >>> detector.drift_detected, detector.value > 100, detector.onset >= 500
    (True, True, True)
    """

    def __init__(
        self,
        betting: str = "mihnn",
        delta: float = 0.01,
        r: float = 10.0,
        epsilon: float = 100.0,
        wary: bool = True,
        horizon: int = 5000,
        history: int = 1000,
        seed: int = 0,
    ) -> None:
        super().__init__()
        self.betting = one_of("betting", betting, BETTING)
        self.delta = number("delta", delta, at_least=1e-100, below=1)
        self.r = number("r", r, above=1)
        self.epsilon = number("epsilon", epsilon, above=0)
        self.wary = flag("wary", wary)
        self.horizon = whole_number("horizon", horizon, at_most=_LONGEST)
        self.history = whole_number("history", history, at_least=20, at_most=_LONGEST)
        self.seed = random_seed("seed", seed)
        self.n_seen = 0
        self._state = new_state(
            self.betting,
            self.delta,
            self.r,
            self.epsilon,
            self.wary,
            self.horizon,
            self.history,
            self.seed,
        )
        self._in_run = 0
        self._run_is_over = False
        self._one_score, self._evidence = np.zeros(1), np.zeros(1)

    @property
    def value(self) -> float:
        """The martingale: 1 at the start. It stays readable after an alarm until the next score."""
        return math.exp(self._state.run["log_value"][0])

    @property
    def evidence(self) -> float:
        """The decimal logarithm of `value`, which cannot underflow. 2 is an alarm at delta 0.01."""
        return float(self._evidence[-1])

    @property
    def evidence_trail(self) -> Floats:
        """The `evidence` after each score that the latest call took."""
        return self._evidence.copy()

    @property
    def p_value(self) -> float:
        """The latest score's. Small means larger than most before it."""
        return float(self._state.run["p_value"][0])

    @property
    def onset(self) -> int | None:
        """The score, counted from 0, since which `value` has been `r` or more. Else None."""
        within_run = int(self._state.run["onset"][0])
        return None if within_run == NO_ONSET else self.n_seen - self._in_run + within_run

    @property
    def scores_since_onset(self) -> int:
        """The onset's and those after it."""
        onset = self.onset
        return 0 if onset is None else self.n_seen - onset

    def update_until_alarm(self, scores: ArrayLike) -> int:
        """`update` with each of these finite scores, up to an alarm. Return how many were taken."""
        values = np.array(scores, dtype=np.float64)
        if values.ndim != 1 or not np.isfinite(values).all():
            raise ValueError("The scores must be a flat list of finite numbers.")
        return self._take(values) if len(values) else 0

    def _observe(self, x: float) -> None:
        self._one_score[0] = x
        self._take(self._one_score)

    def _scan(self, scores: Floats, lines: Lines, evidence: Floats) -> None:
        first, warning = 0, math.log(self.r) / math.log(10)
        while first < len(scores):
            stop = first + self._take(scores[first : first + _SCORES_AT_ONCE])
            evidence[first:stop], lines.warning[first:stop] = (
                self._evidence,
                self._evidence >= warning,
            )
            if self._run_is_over:
                lines.drift[stop - 1], lines.warning[stop - 1] = 1, 0
            first = stop

    def _take(self, scores: Floats) -> int:
        if self._run_is_over:
            self._state, self._in_run = self._state.restarted(), 0
        self._state = self._state.with_room_for(self._in_run + len(scores))
        evidence = np.empty(len(scores))
        taken, status = kernel.observe(scores, evidence, *self._state)
        self._evidence = evidence[:taken]
        self.n_seen += taken
        self._in_run += taken
        self._drift_detected = self._run_is_over = status == kernel.ALARM
        self._warning_detected = status == kernel.WARNING
        return taken
