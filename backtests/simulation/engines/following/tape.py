"""All that a follower needs of a strategy's run, taken down at its broker."""

import copy
import math
from array import array
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple

from driftrader.backtests.simulation.engines.following.broker_copy import BrokerCopy, Change
from driftrader.backtests.simulation.engines.following.feeds import PlayedCerebro
from driftrader.backtests.simulation.user_code.isolation import CopiedState
from driftrader.signals._backtrader import bt
from driftrader.strategies import Broker
from driftrader.strategies.execution import bar_price

_HOOKS = ("next", "_execute", "_process_order_history")
_ROUNDING = 1e-12


class Fill(NamedTuple):
    """`quoted` is a market order's price before slippage, and NaN for any other kind."""

    feed: int
    units: float
    price: float
    quoted: float
    kind: int


class Deposit(NamedTuple):
    """Cash that came before a step's orders, and by `add_cash` after them."""

    before: float
    after: float


@dataclass(frozen=True, eq=False)
class Tape:
    """
    Attributes:
        cash: Before its first step.
        values: The account's value after each step, up to its ruin or its stop.
        worths: The same before each step's orders: at the last closes, and with interest paid.
        fills, deposits: By step.
        borrows_from: The step of its first order that our `Broker` lent it the cash for.
        obstacle: Why it cannot be followed, if that is plain without trying.
    """

    broker: BrokerCopy
    cash: float
    values: Sequence[float]
    worths: Sequence[float]
    fills: Mapping[int, list[Fill]]
    deposits: Mapping[int, Deposit]
    borrows_from: float
    obstacle: str | None


class Taper:
    """Stands between Backtrader and a broker, and changes nothing that passes."""

    def __init__(self, broker: Any, feeds: Sequence[Any]) -> None:
        self._broker, self._feeds = broker, feeds
        self._numbers = {feed: number for number, feed in enumerate(feeds)}
        self._values, self._worths = array("d"), array("d")
        self._fills = defaultdict[int, list[Fill]](list)
        self._deposits: dict[int, Deposit] = {}
        self._changes: dict[int, Change] = {}
        self._borrows_from, self._has_own_code = math.inf, False
        self._cash = self._value = self._carry = 0.0  # As the last step left them.
        self._cash_at_orders: float | None = None
        self._copy: Any = None
        self._own_hooks = {name: vars(broker)[name] for name in _HOOKS if name in vars(broker)}
        self._next, self._execute, self._replay_history = (getattr(broker, one) for one in _HOOKS)
        hooks = self._take_step, self._take_fill, self._note_cash
        vars(broker).update(zip(_HOOKS, hooks, strict=True))

    @classmethod
    def of(cls, broker: Any, feeds: Sequence[Any]) -> "Taper | None":
        """Strategies that share a broker share its taper. A live broker has none."""
        if not isinstance(broker, bt.brokers.BackBroker):
            return None
        present = getattr(broker.next, "__self__", None)
        if isinstance(present, cls):
            if present._copy is None:
                return present
            present.detach()  # A run that failed has left it behind.
        return cls(broker, feeds)

    def detach(self) -> None:
        self._unhook(self._broker)

    def tape(self, steps: int) -> Tape:
        """Of the first `steps`."""
        broker, copied = self._broker, self._copy
        if isinstance(broker, Broker):
            copied._period = broker._period
        if hasattr(broker, "on_early_order"):  # The window is known by now.
            copied.first_bar, copied.on_early_order = broker.first_bar, None
        obstacle = None
        if broker._fundhist:
            obstacle = "its value comes from a fund's history, and not from its orders"
        elif math.isnan(broker.cash):
            obstacle = "a missing price has made its cash NaN"
        elif any(feed._compensate is not None for feed in self._feeds):
            obstacle = "orders in one of its feeds close positions in another, by compensate()"
        return Tape(
            BrokerCopy(copied, self._changes, self._has_own_code),
            copied.cash,
            self._values[:steps],
            self._worths[:steps],
            {step: fills for step, fills in self._fills.items() if step < steps},
            {step: one for step, one in self._deposits.items() if step < steps},
            self._borrows_from,
            obstacle,
        )

    def _take_step(self) -> None:
        broker = self._broker
        if self._copy is None:
            self._copy_broker()
        elif not self._terms.are_those_of(broker):
            self._note_change()
        # A strategy of ours has the interest paid before the broker's turn.
        moved = broker.cash - self._cash - (_carry_of(broker) - self._carry)
        if not abs(moved) > _ROUNDING * (abs(self._value) + abs(self._cash)):
            moved = 0.0
        if moved or broker._cash_addition:
            self._deposits[len(self._values)] = Deposit(moved, sum(broker._cash_addition))
        self._cash_at_orders = None
        self._next()
        cash = broker.cash if self._cash_at_orders is None else self._cash_at_orders
        self._worths.append(self._value + (cash - self._cash))
        self._cash, self._value, self._carry = broker.cash, broker.getvalue(), _carry_of(broker)
        self._values.append(self._value)

    def _note_cash(self) -> None:
        """Backtrader turns to its history after the interest, and just before any order."""
        self._cash_at_orders = self._broker.cash
        self._replay_history()

    def _take_fill(
        self, order: Any, ago: int | None = None, price: float | None = None, **more: Any
    ) -> Any:
        if ago is None or price is None:  # Only a trial, or no price could be had.
            return self._execute(order, ago=ago, price=price, **more)
        step, known, quoted = len(self._values), len(order.executed.exbits), math.nan
        self._execute(order, ago=ago, price=price, **more)
        if order.exectype == order.Market:
            at_close = self._broker.p.coc and order.info.get("coc", True)
            quoted = order.created.pclose if at_close else bar_price(order.data, "open")
        if order.info.get("on_margin"):
            self._borrows_from = min(self._borrows_from, step)
        for part in islice(order.executed.exbits, known, None):
            feed = self._numbers[order.data]
            self._fills[step].append(Fill(feed, part.size, price, quoted, order.exectype))
        return None

    def _copy_broker(self) -> None:
        broker, self._played = self._broker, PlayedCerebro(self._feeds)
        empty = copy.copy(broker)
        self._unhook(empty)
        bt.brokers.BackBroker.init(empty)  # Without the orders that may be waiting already.
        empty.cash, empty._userhist, empty._fundhist = broker.cash, [], []
        self._copy = self._played.broker = object.__new__(type(broker))
        vars(self._copy).update(self._copied(vars(empty)))
        self._copy.cerebro = self._played
        self._cash = self._value = broker.cash
        self._terms = _Terms.of(broker)

    def _note_change(self) -> None:
        before, self._terms = self._terms, _Terms.of(self._broker)
        change = Change(*map(self._copied, self._terms.change_from(before)))
        if self._fills:
            self._changes[len(self._values)] = change
        else:
            change.apply_to(self._copy)

    def _copied(self, value: Any) -> Any:
        """Wherever it refers to the Cerebro, the broker or a feed, the copy has the follower's."""
        pairs = [(self._broker, self._copy), (self._broker.cerebro, self._played)]
        pairs += zip(self._feeds, self._played.datas, strict=True)
        state = CopiedState((type(self._broker), value), {}, (), replaced=pairs)
        self._has_own_code |= state.has_own_code
        return state.root[1]

    def _unhook(self, broker: Any) -> None:
        for name in _HOOKS:
            vars(broker).pop(name, None)
        vars(broker).update(self._own_hooks)


class _Terms(NamedTuple):
    """A broker's params, and each of its schemes with its own, to notice a change by."""

    params: dict[str, Any]
    schemes: dict[str | None, tuple[Any, dict[str, Any]]]

    @classmethod
    def of(cls, broker: Any) -> "_Terms":
        schemes = {name: (one, dict(vars(one.p))) for name, one in broker.comminfo.items()}
        return cls(dict(vars(broker.p)), schemes)

    def are_those_of(self, broker: Any) -> bool:
        schemes = {name: (one, vars(one.p)) for name, one in broker.comminfo.items()}
        return self.params == vars(broker.p) and self.schemes == schemes

    def change_from(self, before: "_Terms") -> Change:
        return Change(
            {name: one[0] for name, one in self.schemes.items() if before.schemes.get(name) != one},
            {name: one for name, one in self.params.items() if before.params.get(name) is not one},
        )


def _carry_of(broker: Any) -> float:
    return broker.interest_earned - broker.borrow_fees if isinstance(broker, Broker) else 0.0
