"""The benchmark as an ordinary strategy."""

from collections.abc import Mapping
from typing import Any

from driftrader.strategies.target_weight import TargetWeightStrategy


class BuyAndHold(TargetWeightStrategy):
    """Buys the first feed with all the cash, and keeps it."""

    def target_weights(self, feeds: list[Any]) -> Mapping[Any, float] | None:
        return {self.data: 1.0} if feeds[0] is self.data else None
