"""The base of the strategies that trade a prediction, as the labels up and down."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from driftrader.detectors.toolkit.arrays import Floats
from driftrader.signals._backtrader import bt
from driftrader.strategies.holdings import holdings, holds_only_cash, usual_weights
from driftrader.strategies.signal_strategy import Board, SignalStrategy
from driftrader.strategies.stance import DOWN, STANCE_NAMES, Stance


class _GivenLeads(bt.Indicator):  # type: ignore[misc]
    lines: Any = ("lead",)
    params = {"values": ()}

    def next(self) -> None:
        self.lines.lead[0] = self.p.values[len(self) - 1]


class PredictionStrategy(SignalStrategy):
    """A subclass says how far its signal leans up, which is its lead."""

    trading_params = ("margin", "min_hold", "short", "hold")
    wiring = ("hold", "leads")
    signal_kind: type

    def __init__(
        self, *, hold: Any = None, leads: Sequence[float] | None = None, **parameters: Any
    ) -> None:
        """A backtest gives the `leads` of every bar, where it has had to work them out itself."""
        params = {**self.p._getkwargs(), "hold": hold}
        self._stance = self.stance(params)
        names = [feed._name for feed in self.datas]
        self._targets = self._by_feed(holdings(params, STANCE_NAMES, names))
        self._show_in_params({"hold": hold} if hold else {})
        self._given = None if leads is None else _GivenLeads(self.data, values=leads)
        if leads is None:
            self._make_signal(self.signal_kind, self.signal_params, parameters)

    @staticmethod
    def leads(lines: Mapping[str, Floats], closes: Floats) -> Floats:
        """On every bar. `closes` are those of the first feed."""
        raise NotImplementedError

    def _lead(self) -> float:
        raise NotImplementedError

    @staticmethod
    def stance(params: Mapping[str, Any]) -> Stance:
        down_is_cash = holds_only_cash(params, STANCE_NAMES, DOWN)
        return Stance(params["margin"], params["min_hold"], down_is_cash)

    @classmethod
    def check(cls, params: Mapping[str, Any]) -> object:
        return usual_weights(params), cls.stance(params)

    @classmethod
    def labels(
        cls, params: Mapping[str, Any], lines: Mapping[str, Floats], closes: Floats
    ) -> Floats:
        return cls.stance(params).labels(cls.leads(lines, closes))

    @classmethod
    def decide(cls, params: Mapping[str, Any], board: Board) -> Floats:
        labels = cls.labels(params, board.lines, board.closes[:, 0])
        return board.by_label(labels, holdings(params, STANCE_NAMES, board.feed_names))

    def target_weights(self, feeds: list[Any]) -> Mapping[Any, float] | None:
        if feeds[0] is not self.data:
            return None
        lead = self._lead() if self._given is None else self._given[0]
        if math.isnan(lead):
            return None
        target = self._targets.get(self._stance.label(len(self.data), lead), [])
        return {self.data: 0.0} | {feed: weight for feed, weight in target if len(feed)}
