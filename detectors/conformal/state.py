"""The memory of one martingale."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from driftrader.detectors.conformal.densities import HISTOGRAM, INTERPOLATED, NEIGHBOURS
from driftrader.detectors.toolkit.arrays import Floats, Ints, Records

_SIZES = (5, 10, 15)
# Each betting function's estimators, with their bins or neighbours.
BETTING = {
    "cau": [(HISTOGRAM, 15)],
    "ih": [(INTERPOLATED, 15)],
    "mih": [(INTERPOLATED, size) for size in _SIZES],
    "mihnn": [(kind, size) for kind in (INTERPOLATED, NEIGHBOURS) for size in _SIZES],
}
NO_ONSET = -1
_FIRST_CAPACITY = 256

RUN = np.dtype(
    [
        ("log_alarm", "f8"),
        ("log_onset", "f8"),
        ("log_epsilon", "f8"),
        ("wary", "?"),
        ("log_value", "f8"),
        ("p_value", "f8"),
        ("count", "i8"),  # The scores since the last alarm.
        ("onset", "i8"),  # Counted as `count` is.
    ],
    align=True,
)
# A player bets on paper with one estimator. Its lows are a queue, rising from the horizon's least.
PLAYER = np.dtype(
    [("kind", "i8"), ("size", "i8"), ("log_wealth", "f8"), ("head", "i8"), ("tail", "i8")]
)
LOW = np.dtype([("log_wealth", "f8"), ("step", "i8")])


class State(NamedTuple):
    run: Records
    players: Records
    lows: Records  # A ring for each player, as long as the horizon.
    scores: Floats
    scratch: Floats
    recent: Floats  # A ring of p-values.
    ordered: Floats  # The same, sorted.
    bins: Ints
    chance: NDArray[np.uint64]

    def restarted(self) -> "State":
        self.run[["log_value", "count", "onset"]] = (0.0, 0, NO_ONSET)
        self.players[["log_wealth", "head", "tail"]] = (0.0, 0, 0)
        self.bins.fill(0)
        return self

    def with_room_for(self, count: int) -> "State":
        if count <= len(self.scores):
            return self
        scores = np.zeros(1 << (count - 1).bit_length())
        scores[: len(self.scores)] = self.scores
        return self._replace(scores=scores, scratch=np.zeros(len(scores) // 2))


def new_state(
    betting: str,
    delta: float,
    r: float,
    epsilon: float,
    wary: bool,
    horizon: int,
    history: int,
    seed: int,
) -> State:
    run = np.zeros(1, RUN)
    run[["log_alarm", "log_onset", "log_epsilon", "wary", "p_value"]] = (
        -math.log(delta),
        math.log(min(r, 1 / delta)),
        math.log(epsilon),
        wary,
        math.nan,
    )
    players = np.zeros(len(BETTING[betting]), PLAYER)
    players[["kind", "size"]] = BETTING[betting]
    most_bins = max(_SIZES)
    return State(
        run=run,
        players=players,
        lows=np.zeros((len(players), horizon), LOW),
        scores=np.zeros(_FIRST_CAPACITY),
        scratch=np.zeros(_FIRST_CAPACITY // 2),
        recent=np.zeros(history),
        ordered=np.zeros(history),
        bins=np.zeros((most_bins + 1, most_bins), np.int64),
        chance=np.random.SeedSequence(seed).generate_state(1, np.uint64).astype(np.uint64),
    ).restarted()
