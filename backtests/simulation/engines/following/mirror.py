"""Keeping a follower's positions at its shares: by repeating fills, and by switching."""

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

from driftrader.backtests.simulation.engines.following.desk import Desk
from driftrader.backtests.simulation.engines.following.shares import Positions, Shares, is_same
from driftrader.backtests.simulation.engines.following.tape import Fill


class Move(NamedTuple):
    """A fill, with the units that it was for in each strategy that had it, by their numbers."""

    fill: Fill
    units: dict[int, float]

    @property
    def is_at_market(self) -> bool:
        return not math.isnan(self.fill.quoted)


def moves_of(fills: Sequence[Sequence[Fill]]) -> list[Move]:
    """From each strategy's fills at one step. Those that trade alike make one order together."""
    groups: dict[tuple[tuple[int, float], ...], list[Move]] = {}
    for strategy, own in enumerate(fills):
        alike = tuple((fill.feed, fill.price) for fill in own)
        moves = groups.setdefault(alike, [Move(fill, {}) for fill in own])
        for move, fill in zip(moves, own, strict=True):
            move.units[strategy] = fill.units
    return [move for moves in groups.values() for move in moves]


def moved(positions: Sequence[Positions], moves: Sequence[Move]) -> list[Positions]:
    after = [dict(one) for one in positions]
    for move in moves:
        _apply(move, after)
    return after


def _apply(move: Move, positions: Sequence[Positions]) -> None:
    for strategy, units in move.units.items():
        own = positions[strategy]
        own[move.fill.feed] = own.get(move.fill.feed, 0.0) + units


class Mirror:
    """
    Attributes:
        positions: Each strategy's own.
        switching: The feeds in which a switch has not been filled in full.
    """

    def __init__(self, desk: Desk, shares: Shares) -> None:
        self._desk, self.shares = desk, shares
        self.positions: list[Positions] = [{} for _ in shares.scales]
        self.switching: set[int] = set()
        self._leaving: dict[int, Shares] = {}  # For this step, the shares that a feed still has.

    def skip(self, moves: Sequence[Move]) -> None:
        """For the steps before a follower joins."""
        for move in moves:
            _apply(move, self.positions)

    def switch_to(self, shares: Shares, moves: Sequence[Move]) -> None:
        """A feed needs an order only if the step's `moves` do not take it there by themselves."""
        old, self.shares = self.shares, shares
        at_market = [move for move in moves if move.is_at_market]
        after, held = moved(self.positions, at_market), self._desk.held
        for feed in {*held, *shares.own, *self.switching, *(f for own in after for f in own)}:
            self._desk.cancel(feed)
            self.switching.discard(feed)
            units = held.get(feed, 0.0)
            if is_same(units, self._goal(feed)):
                continue
            change = old.units(feed, after) - old.units(feed, self.positions)
            if change and is_same(shares.units(feed, after) - units, change):
                self._leaving[feed] = old
            else:
                self.switching.add(feed)

    def trade(
        self,
        moves: Sequence[Move],
        opening: Sequence[int],
        suspended: Sequence[int],
        late: Collection[int],
    ) -> bool:
        """One step's orders. Returns whether one was put off for a sale at this step's close.

        Args:
            opening: The feeds in which the switch can be worked.
            suspended: Those whose sale is not worth waiting for.
            late: Those that trade only at the close.
        """
        at_the_open, later = [], []
        for move in moves:
            feed = move.fill.feed
            if feed in opening and move.fill.quoted == self._desk.quote(feed):
                _apply(move, self.positions)  # The switch's order takes it in.
            elif opening and feed not in opening and move.is_at_market:
                at_the_open.append(move)
            else:
                later.append(move)
        # Holding both the old and the new would earn the move in between twice.
        to_be_cut = set(filter(self._is_cut, self.switching - {*suspended}))
        tonight, on_another_day = to_be_cut & {*late}, to_be_cut - {*opening}
        waiting = [
            feed
            for feed in opening
            if self._is_added_to(feed) and (on_another_day or (tonight and feed not in late))
        ]
        working = [feed for feed in opening if feed not in waiting]
        self._work_all([feed for feed in working if feed not in late], at_the_open, suspended)
        self._work_all([feed for feed in working if feed in late], [], suspended)
        for move in later:
            self._repeat(move)
        self._leaving = {}
        return bool(waiting and tonight)

    def _work_all(self, feeds: list[int], moves: Sequence[Move], suspended: Sequence[int]) -> None:
        """Sales first, and the strategies' `moves` of the same moment before the purchases."""
        closings = [feed for feed in feeds if self._is_closing(feed)]
        others = [feed for feed in feeds if feed not in closings]
        sales = [feed for feed in others if self._goal(feed) < self._desk.units(feed)]
        for feed in closings + sales:
            self._work(feed, suspended)
        for move in moves:
            self._repeat(move)
        for feed in others:
            if feed not in sales:
                self._work(feed, suspended)

    def _is_cut(self, feed: int) -> bool:
        held = self._desk.units(feed)
        return held * (self._goal(feed) - held) < 0

    def _is_added_to(self, feed: int) -> bool:
        return not (self._is_cut(feed) or is_same(self._goal(feed), self._desk.units(feed)))

    def _goal(self, feed: int) -> float:
        return self.shares.units(feed, self.positions)

    def _is_closing(self, feed: int) -> bool:
        return abs(self._goal(feed)) < abs(self._desk.units(feed))

    def _work(self, feed: int, suspended: Sequence[int]) -> None:
        desk, goal, was_cut = self._desk, self._goal(feed), False
        if not is_same(desk.units(feed), goal):
            waits_for_cash = any(map(self._is_closing, self.switching - {feed, *suspended}))
            was_cut = desk.work(feed, goal - desk.units(feed), may_cut=not waits_for_cash)
        if was_cut or is_same(desk.units(feed), goal):
            desk.cancel(feed)
            self.switching.remove(feed)

    def _repeat(self, move: Move) -> None:
        fill = move.fill
        shares = self._leaving.get(fill.feed, self.shares) if move.is_at_market else self.shares
        units = sum(shares.scales[strategy] * own for strategy, own in move.units.items())
        _apply(move, self.positions)
        held, goal = self._desk.units(fill.feed), self._goal(fill.feed)
        missing = goal - held
        if units * missing <= 0:
            return
        # A follower that is behind, for lack of cash or volume, must not trade past its goal.
        is_past = abs(units) > abs(missing) and not is_same(units, missing)
        if is_past or (not goal and is_same(units, missing)):
            units = missing
        self._desk.repeat(fill.feed, units, fill.price, fill.kind)
