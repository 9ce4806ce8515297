"""Taking a follower's broker through the steps of a market."""

from array import array
from bisect import bisect_left
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from driftrader.backtests.simulation.engines.following.brief import Brief, Followed, Switch
from driftrader.backtests.simulation.engines.following.broker_copy import Change
from driftrader.backtests.simulation.engines.following.desk import Desk
from driftrader.backtests.simulation.engines.following.mirror import Mirror, Move, moved, moves_of
from driftrader.backtests.simulation.engines.following.shares import Shares, Stake, shares_at_switch
from driftrader.backtests.simulation.engines.following.switch_states import Purchase, SwitchState
from driftrader.backtests.simulation.engines.following.timetable import Timetable
from driftrader.backtests.simulation.engines.journal import Journal
from driftrader.backtests.simulation.market.market import Market
from driftrader.detectors.toolkit.arrays import Floats, across
from driftrader.signals._backtrader import bt
from driftrader.strategies import Broker

_ROUNDING = 1e-12
_NOTABLE_CUT = 0.01


def follow(brief: Brief, market: Market) -> Followed:
    with brief.broker.opened(market.track) as (broker, changes):
        return _Follower(brief, market, broker, changes).run()


def _is_stock(broker: Any) -> bool:
    is_patched = any(
        hasattr(type(broker), name) for name, one in vars(broker).items() if callable(one)
    )
    return type(broker).__module__.startswith(("backtrader.", "driftrader.")) and not is_patched


def _charges_only_orders(scheme: Any) -> bool:
    methods = ("get_credit_interest", "_get_credit_interest", "cashadjust")
    is_usual = all(getattr(type(scheme), one) is getattr(bt.CommInfoBase, one) for one in methods)
    return bool(is_usual and scheme.stocklike and not scheme.p.interest)


class _Follower:
    def __init__(
        self, brief: Brief, market: Market, broker: Any, changes: Mapping[int, Change]
    ) -> None:
        self._brief, self._market, self._broker, self._changes = brief, market, broker, changes
        self._tapes, self._timetable, self._desk = brief.tapes, Timetable(market), Desk(broker)
        self._first = self._timetable.last_step(0) if brief.joins_late else 0
        self._stop = self._end()
        self._weights = self._weights_while_alive()
        held = [0.0] * self._weights.shape[1]
        if not brief.joins_late:
            held[0] = 1.0
        self._switches = [Switch(0, held, held)]
        self._mirror = Mirror(self._desk, Shares(held[: len(self._tapes)], {}))
        self._state = SwitchState()
        self._stuck_since: int | None = None
        late_cash = brief.cash or market.terms.cash
        self._first_cash = late_cash if brief.joins_late else brief.tapes[0].cash
        self._cash = 0.0  # As the last step left it.
        self._values = array("d", [self._first_cash]) * self._first
        terms = broker.p
        self._has_carry = isinstance(broker, Broker) and bool(terms.risk_free or terms.borrow_bps)
        self._can_idle = _is_stock(broker) and not (self._has_carry or changes)
        self._interest, self._fees = (
            array("d", [0.0]) * (self._first if self._has_carry else 0) for _ in range(2)
        )

    def _end(self) -> int:
        """It stops with its strategies, unless it has feeds of its own to go on with."""
        stop = self._timetable.stop
        last = stop if self._brief.feeds else min(stop, max(len(one.values) for one in self._tapes))
        return last if self._timetable.bars[last - 1] > 0 else stop

    def _weights_while_alive(self) -> Floats:
        weights = self._brief.weights.copy()
        for column, tape in enumerate(self._tapes):
            if len(tape.values) < self._stop:
                weights[max(self._timetable.bars[len(tape.values) - 1], 0) :, column] = 0.0
        return weights

    def run(self) -> Followed:
        self._catch_up()
        step = self._first
        for event in self._eventful_steps():
            if event >= step and not self._is_ruined:
                self._take_quiet_steps(step, event)
                step = self._take_eventful_steps(event)
        self._take_quiet_steps(step, self._stop)
        return self._result()

    @property
    def _is_ruined(self) -> bool:
        return bool(self._values) and self._values[-1] <= 0

    def _take_quiet_steps(self, first: int, stop: int) -> None:
        broker, values = self._broker, self._values
        if self._is_ruined or first >= stop:
            return
        take_step = broker.next
        if self._can_idle:
            # Backtrader's own broker then does nothing but value what it holds.
            if not (held := self._desk.held):
                values.extend([broker.cash] * (stop - first))
                return
            if all(_charges_only_orders(self._desk.scheme(feed)) for feed in held):
                take_step = broker._get_value
        for broker.cerebro.step in range(first, stop):
            take_step()
            if self._note_value() <= 0:
                return

    def _take_eventful_steps(self, first: int) -> int:
        """From this one until no switch is waiting. Returns the step after them."""
        for step in range(first, self._stop):
            self._broker.cerebro.step = step
            self._take_eventful_step()
            if self._note_value() <= 0 or not (self._state.is_pending or self._mirror.switching):
                return step + 1
            is_late = self._timetable.is_long(first, step) or step == self._stop - 1
            if is_late and self._stuck_since is None:
                self._stuck_since = int(self._timetable.bars[first]) - 1
        return self._stop

    def _note_value(self) -> float:
        broker = self._broker
        if broker.notifs:  # A subclass may place orders of its own.
            self._desk.collect_fills()
        if self._has_carry:
            self._interest.append(broker.interest_earned)
            self._fees.append(broker.borrow_fees)
        value: float = broker.getvalue()
        self._values.append(value)
        return value

    def _catch_up(self) -> None:
        """With all that came before its first step."""
        self._broker.cash = self._broker.startingcash = self._broker._value = self._first_cash
        for step in sorted({*self._changes, *(one for tape in self._tapes for one in tape.fills)}):
            if step < self._first:
                self._change_terms(step)
                self._mirror.skip(self._moves_at(step))

    def _eventful_steps(self) -> list[int]:
        earlier = np.vstack([self._switches[0].weights, self._weights[:-1]])
        decided = np.append(np.flatnonzero(across(self._weights != earlier)), self._brief.resets)
        steps = {*self._timetable.first_steps(decided + 1).tolist(), *self._changes}
        for tape in self._tapes:
            steps.update(tape.fills, tape.deposits)
        return sorted(step for step in steps if step < self._stop)

    def _take_eventful_step(self) -> None:
        broker, step = self._broker, self._broker.cerebro.step
        self._cash = broker.cash
        self._change_terms(step)
        if self._tapes and step in self._tapes[0].deposits and (step > self._first or not step):
            before, after = self._tapes[0].deposits[step]
            broker.cash += before
            broker._cash_addition.append(after)
        # A broker turns to its history of orders from elsewhere after the interest, and before it
        # values the positions. Ours skips that unless there is a history.
        broker._userhist, broker._process_order_history = [self], self._trade
        broker.next()
        broker._userhist = []
        del broker._process_order_history
        if any(step in tape.deposits for tape in self._tapes):
            self._state.deposit_made()

    def _change_terms(self, step: int) -> None:
        if step in self._changes:
            self._changes[step].apply_to(self._broker)

    def _moves_at(self, step: int) -> list[Move]:
        return moves_of([tape.fills.get(step, []) for tape in self._tapes])

    def _trade(self) -> None:
        step, mirror = self._broker.cerebro.step, self._mirror
        bar, moves = int(self._timetable.bars[step]), self._moves_at(step)
        begins = bar > 0 and self._review_step(bar, moves) and self._can_switch(step, bar, moves)
        if begins:
            self._begin_switch(step, bar, moves)
        weights = self._switches[-1].weights
        pairs = zip(self._tapes, weights, strict=False)
        borrows = any(weight and tape.borrows_from <= step for tape, weight in pairs)
        self._desk.lends = borrows or sum(weights) > 1 + _ROUNDING
        opening = sorted(mirror.switching)
        if not (begins and self._broker.p.coc):
            opening = [feed for feed in opening if self._timetable.opens(feed, step)]
        suspended = [one for one in mirror.switching if self._timetable.is_suspended(one, step)]
        opening = [feed for feed in opening if feed not in suspended]
        if mirror.trade(moves, opening, suspended, self._late(mirror.switching, step)):
            self._state.purchase_put_off()

    def _late(self, feeds: Collection[int], step: int) -> set[int]:
        return set() if self._broker.p.coc else self._timetable.closing(feeds, step)

    def _review_step(self, bar: int, moves: Sequence[Move]) -> bool:
        """Tell the state what this step brings, and return whether a switch should begin."""
        has_new_weights = self._weights[bar - 1].tolist() != self._switches[-1].weights
        resets = self._brief.resets
        has_new_weights |= bisect_left(resets, bar) > bisect_left(resets, self._switches[-1].bar)
        return self._state.step_reviewed(
            has_new_weights=has_new_weights,
            has_fills=bool(moves),
            has_market_fill=any(move.is_at_market for move in moves),
            is_switching=bool(self._mirror.switching),
        )

    def _can_switch(self, step: int, bar: int, moves: Sequence[Move]) -> bool:
        weights, count = self._weights[bar - 1], len(self._tapes)
        held = {*self._desk.held, *np.compress(weights[count:], self._brief.feeds).tolist()}
        for positions, weight in zip(self._mirror.positions, weights[:count], strict=True):
            held.update(feed for feed, units in positions.items() if units and weight)
        held = {feed for feed in held if not self._timetable.is_suspended(feed, step)}
        if not held:
            return True
        if self._broker.p.coc:
            is_new = bar < 2 or bool((weights != self._weights[bar - 2]).any())
            is_new |= bar - 1 in self._brief.resets
            return self._timetable.can_switch_at_close(step, held, is_new)
        return self._timetable.can_switch_at_open(step, held, [move.fill.feed for move in moves])

    def _begin_switch(self, step: int, bar: int, moves: Sequence[Move]) -> None:
        desk, mirror, feeds = self._desk, self._mirror, self._brief.feeds
        weights, count = self._weights[bar - 1].tolist(), len(self._tapes)
        netted = [move for move in moves if move.fill.quoted == desk.quote(move.fill.feed)]
        own = {feed: one for feed, one in zip(feeds, weights[count:], strict=True) if one}
        held = [{*desk.held}] + [
            {feed for feed, units in positions.items() if units}
            for positions, weight in zip(mirror.positions, weights, strict=False)
            if weight
        ]
        late = self._late(set(own).union(*held), step)
        # An order at the open cannot be sized by this evening's prices.
        is_early = held[0] & late or any(one & late and one - late for one in held)
        unknown = late if is_early else set()
        stakes = []
        for tape, weight, before, after in zip(
            self._tapes, weights, mirror.positions, moved(mirror.positions, netted), strict=False
        ):
            is_held = weight and step < len(tape.worths)
            equity = tape.worths[step] + desk.gap(before, unknown) if is_held else 0.0
            stakes.append(Stake(weight, equity, before, after))
        equity = self._values[-1] + (self._broker.cash - self._cash) + desk.gap(desk.held, unknown)
        is_first = bar == 1 and not self._brief.joins_late
        shares = shares_at_switch(desk, equity, stakes, own, is_first, unknown)
        self._state.switch_begun(has_same_weights=weights == self._switches[-1].weights)
        if self._state.purchase is Purchase.RESUMED:
            shares = shares.keeping(mirror.shares, late, mirror.positions)
        mirror.switch_to(shares, moves)
        amounts = shares.scales + [shares.own.get(feed, 0.0) for feed in feeds]
        self._switches.append(Switch(bar, weights, amounts))

    def _result(self) -> Followed:
        market, bars = self._market, self._timetable.bars
        multipliers = [self._desk.scheme(feed).p.mult for feed in range(len(market.feeds))]
        sums = self._values, self._interest, self._fees
        journal = Journal(self._first_cash, *sums, multipliers, self._desk.fills)
        account, _ = journal.account(market, market.track.times)
        if account.market.stop < market.stop and not account.is_ruined:
            account = account.in_cash_until(market.stop)
        cuts = [(max(int(bars[step]), 0), share) for step, share in self._desk.cuts]
        cuts = [(bar, share) for bar, share in cuts if share > _NOTABLE_CUT]
        return Followed(account, journal.equity, self._switches, cuts, self._stuck_since)
