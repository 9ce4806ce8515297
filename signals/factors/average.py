"""The benchmark of the factor methods."""

from driftrader.signals.factors.base import FactorMethod, Month, Pick


class Average(FactorMethod):
    """Holds every factor in equal parts.

    >>> Average().pick
    Pick(factor=None, sign=1)
    """

    def __init__(self, long_only: bool = False) -> None:
        super().__init__(long_only)
        self.pick = Pick(None, 1)

    @property
    def warm_up(self) -> int:
        return 0

    def _learn(self, month: Month) -> None:
        return
