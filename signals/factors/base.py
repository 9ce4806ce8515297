"""What the factor methods have in common."""

import abc
import math
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from river import base

from driftrader.detectors.toolkit.parameters import flag

Month = tuple[float, ...]  # One return for each factor. NaN where a factor has none.
EVALUATORS = ("stable", "reactive")
# Published returns have few digits, so true ties occur. Rounding error must not break them.
_DIGITS = 12


class Pick(NamedTuple):
    """What to hold next month. This is the second factor, sold short:

    >>> Pick(1, -1)
    Pick(factor=1, sign=-1)
    """

    factor: int | None  # Its position. None stands for all of them, in equal parts.
    sign: int  # 1 for forward, -1 for contrary.


def rounded(value: float) -> float:
    return round(value, _DIGITS)


def least(scores: Iterable[float]) -> int:
    """The position of the lowest score. A tie goes to the first."""
    even = [rounded(score) for score in scores]
    return even.index(min(even))


def most_frequent(picks: Sequence[Pick]) -> Pick:
    """A tie goes to the latest."""
    counts = Counter(picks)
    return max(reversed(picks), key=counts.__getitem__)


class FactorMethod(base.Base, abc.ABC):
    """Learns from each finished month, and then holds its pick for the next.

    Attributes:
        pick: None until `warm_up` months have been seen.
        evaluator: The position in `EVALUATORS` of the one that chose, if the method has any.
        forecast: The position in `forecast_names` of the one that was followed.

    A method of your own sets `warm_up` and `_learn`:

    >>> class LastWinner(FactorMethod):
    ...     warm_up = 1
    ...
    ...     def _learn(self, month):
    ...         self.pick = Pick(month.index(max(month)), 1)
    >>> method = LastWinner()
    >>> method.update([0.01, 0.02])
    >>> method.pick
    Pick(factor=1, sign=1)
    """

    forecast_names: Sequence[str] = ()

    def __init__(self, long_only: bool = False) -> None:
        self.long_only = flag("long_only", long_only)
        self.pick: Pick | None = None
        self.evaluator: int | None = None
        self.forecast: int | None = None
        self._months: list[Month] = []

    @property
    @abc.abstractmethod
    def warm_up(self) -> int:
        """The number of months after which there is a pick."""

    def update(self, returns: Iterable[float]) -> None:
        """Take in one month. A factor whose return is NaN is passed over until it has some."""
        month = tuple(rounded(float(r)) if math.isfinite(r) else math.nan for r in returns)
        if self._months and len(month) != len(self._months[0]):
            raise ValueError(f"Got {len(month)} returns, and {len(self._months[0])} before.")
        if not all(map(math.isnan, month)):
            self._months.append(month)
            self._learn(month)

    @abc.abstractmethod
    def _learn(self, month: Month) -> None:
        """Set the attributes. `month` is already the last of `_months`."""

    def _ranked(self, values: Sequence[float]) -> list[Pick]:
        """Each factor in its better direction, the most profitable first."""
        picks = [
            Pick(factor, 1 if self.long_only or rounded(value) >= 0 else -1)
            for factor, value in enumerate(values)
            if not math.isnan(value)
        ]
        return sorted(picks, key=lambda pick: -rounded(_earned(values, pick)))

    def _regret(self, month: Month, pick: Pick) -> float:
        """What the best pick earned, less what this one did."""
        return rounded(_earned(month, self._ranked(month)[0]) - _earned(month, pick))

    def _by_mean(self, months: int, smoothing: float | None = None) -> Pick:
        """The best mean return, among the factors that have every one of the last `months`."""
        means = [_mean(returns, smoothing) for returns in zip(*self._months[-months:], strict=True)]
        return (self._ranked(means) or self._ranked(self._months[-1]))[0]

    def _by_frequency(self, picks: Iterable[Pick]) -> Pick | None:
        """The most frequent of `picks` whose factor still has returns."""
        alive = {pick.factor for pick in self._ranked(self._months[-1])}
        candidates = [pick for pick in picks if pick.factor in alive]
        return most_frequent(candidates) if candidates else None


def _earned(returns: Sequence[float], pick: Pick) -> float:
    assert pick.factor is not None
    value = returns[pick.factor]
    return 0.0 if math.isnan(value) else pick.sign * value


def _mean(returns: Sequence[float], smoothing: float | None) -> float:
    count = len(returns)
    mean = sum(returns) / count
    if smoothing is None or math.isnan(mean):
        return mean
    reach = smoothing * math.dist(returns, [mean] * count) / math.sqrt(count)
    return sum(min(max(value, mean - reach), mean + reach) for value in returns) / count
