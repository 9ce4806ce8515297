"""What a run comes to, whichever engine made it."""

from dataclasses import dataclass, field, replace
from typing import Any

from driftrader.backtests.simulation.engines.following.tape import Tape
from driftrader.backtests.simulation.engines.notes import describe_positions
from driftrader.backtests.simulation.market.account import Account
from driftrader.backtests.simulation.signals.lines import SignalLines
from driftrader.data_feeds.notes import Note
from driftrader.detectors.toolkit.arrays import Floats, Records


@dataclass(frozen=True)
class Run:
    """One pass of a strategy through an engine: its account, and what else the engine saw.

    Attributes:
        account: Its window starts where the strategy's indicators, or its first order, put it.
        targets: Each feed's weight after each close. None if the strategy places its own orders.
        orders: How many were `filled`, `rejected`, `cancelled`, or `unfilled` at the end.
        due: The targets or orders that wait for the next open.
        params: Those of the strategy's instance, if there was one.
        shortfall: After ruin, the loss beyond the account.
        round_trips: As Backtrader counted them, if it did.
        lines: Over the window, those of the signal that the strategy says it trades.
        own_regimes: Those if they are regimes, or else of a `RegimeSignal` on its first feed.
        ready_bar: The first bar on which the strategy's `next` could be called.
        instance: Backtrader's, which keeps the whole Cerebro alive.
        tape: What a follower needs of it, if it was taped.
        uses_dice: Whether its code seeded or drew from the process's random generators.
    """

    account: Account
    targets: Floats | None
    orders: dict[str, int]
    due: list[dict[str, Any]]
    params: dict[str, Any] | None = None
    notes: list[Note] = field(default_factory=list)
    warnings: list[Note] = field(default_factory=list)
    shortfall: float | None = None
    round_trips: Records = None
    lines: SignalLines | None = None
    own_regimes: SignalLines | None = None
    ready_bar: int = 0
    instance: Any = None
    tape: Tape | None = None
    adds_cash: bool = False
    uses_dice: bool = False
    sizes_by_equity: bool = False

    def for_pickling(self) -> "Run":
        """Without its parameters, which may be a user's own objects."""
        return replace(self, params=None)


def order_counts(filled: int, rejected: int, cancelled: int, unfilled: int) -> dict[str, int]:
    return {"filled": filled, "rejected": rejected, "cancelled": cancelled, "unfilled": unfilled}


def due_targets(account: Account, targets: Floats) -> list[dict[str, Any]]:
    """The last target, for each feed that it or the account holds."""
    rows = zip(account.market.feeds, targets[-1].tolist(), account.units[-1], strict=True)
    return [{"asset": name, "weight": weight} for name, weight, units in rows if weight or units]


def run_of_targets(account: Account, targets: Floats, lines: SignalLines | None = None) -> Run:
    """From the account that followed `targets`, in the ledger or before a checkpoint kept it."""
    lived, due, shortfall = len(account.equity), [], None
    if account.is_ruined:
        market = account.market
        account = replace(account, market=market.until(market.first_bar + lived))
        targets, shortfall = targets[:lived].copy(), _shortfall(account)
        targets[-1] = 0.0
        lines = lines.between(0, lived) if lines else None
    elif targets[-1].tolist() != targets[-2].tolist():
        due = due_targets(account, targets)
    return Run(
        account=account,
        targets=targets,
        orders=order_counts(len(account.fills), 0, 0, unfilled=1 if due else 0),
        due=due,
        notes=describe_positions(account, sizes_its_own=False),
        shortfall=shortfall,
        lines=lines,
        own_regimes=lines if lines and "regime" in lines.values else None,
    )


def _shortfall(account: Account) -> float:
    books = account.books
    on_the_last_bar = books.fills["bar"] == len(books.equity) - 1
    cash = books.equity[-2] - account.holdings[-2].sum() + books.carry[-1]
    spent = (account.fill_values + books.fills["cost"])[on_the_last_bar].sum()
    return abs(float(cash - spent + account.holdings[-1].sum()))
