"""FLORA, of Widmer and Kubat, as Furuhata, Mizuta and So adapt it to factors in their Section 5."""

from driftrader.detectors.toolkit.parameters import number, whole_number
from driftrader.signals.factors.base import FactorMethod, Month, Pick

_MATCHED, _UNMATCHED = 0, 1


class FLORA(FactorMethod):
    """Picks what most often came out best after earlier months in the same state as this one.

    A month's state is its best and second-best factor, with their signs. The paper does not say
    what to do with no match. We take the window's most frequent best pick, shown as `any-state`.

    Args:
        window: How many months are searched at first.
        min_window: The fewest that the search shrinks to.
        max_window: The most that it grows to.
        min_matches: With fewer matches than this, it grows.
        accuracy: Above this share of right picks in the window, a wrong one shrinks it.
        shrink: The share by which it shrinks.
        long_only: Whether contrary picks are ruled out.

    The two factors take turns here, so after a month of the second it picks the first:

    >>> method = FLORA(window=12, min_window=12)
    >>> for month in [(0.03, 0.01), (0.01, 0.03)] * 6:
    ...     method.update(month)
    >>> method.pick
    Pick(factor=0, sign=1)
    """

    forecast_names = ("same-state", "any-state")

    def __init__(
        self,
        window: int = 36,
        min_window: int = 24,
        max_window: int = 48,
        min_matches: int = 5,
        accuracy: float = 0.5,
        shrink: float = 0.2,
        long_only: bool = False,
    ) -> None:
        super().__init__(long_only)
        self.min_window = whole_number("min_window", min_window)
        self.window = whole_number("window", window, at_least=self.min_window)
        self.max_window = whole_number("max_window", max_window, at_least=self.window)
        self.min_matches = whole_number("min_matches", min_matches)
        self.accuracy = number("accuracy", accuracy, at_least=0, at_most=1)
        self.shrink = number("shrink", shrink, at_least=0, below=1)
        self.window_now = self.window
        self._states: list[list[Pick]] = []
        self._hits: list[bool] = []

    @property
    def warm_up(self) -> int:
        return self.window

    def _learn(self, month: Month) -> None:
        self._states.append(self._ranked(month)[:2])
        best = self._states[-1][0]
        if self.pick is not None:
            self._hits.append(self.pick == best)
        if len(self._months) < self.warm_up:
            return
        self._resize()
        matched = self._by_frequency(self._sequels())
        bests = (state[0] for state in self._states[-self.window_now :])
        self.pick = matched or self._by_frequency(bests)
        self.forecast = _MATCHED if matched else _UNMATCHED

    def _sequels(self) -> list[Pick]:
        """The best pick after each of the window's earlier months that was in today's state."""
        states = self._states[-self.window_now - 1 :]
        return [states[i + 1][0] for i, state in enumerate(states[:-1]) if state == states[-1]]

    def _resize(self) -> None:
        hits = self._hits[-self.window_now :]
        if len(self._sequels()) < self.min_matches:
            while self.window_now < self.max_window and len(self._sequels()) < self.min_matches:
                has_all = self.window_now >= len(self._states)  # So a longer one finds no more.
                self.window_now = self.max_window if has_all else self.window_now + 1
        elif hits and not hits[-1] and sum(hits) > self.accuracy * len(hits):
            self.window_now = max(self.min_window, round(self.window_now * (1 - self.shrink)))
