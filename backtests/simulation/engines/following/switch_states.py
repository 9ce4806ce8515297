"""What a follower remembers between steps in order to know when its next switch is due.

A switch sets the follower's shares of its strategies and feeds. New weights call for one. So do a
deposit and a purchase that was put off, although the weights are then the same as before.
"""

from enum import Enum, auto


class Rescale(Enum):
    """Whether the shares must be set again, even if the weights do not change.

    Attributes:
        NOT_NEEDED: The shares that the last switch set are still right.
        AWAITS_ORDER: A deposit has come, which is another share of each account. The follower
            waits for a strategy's next order, with which its own order can be netted.
        DUE: The shares are set again as soon as the feeds allow a switch.
    """

    NOT_NEEDED = auto()
    AWAITS_ORDER = auto()
    DUE = auto()


class Purchase(Enum):
    """Whether a purchase has had to wait for a sale that could only be made at the close.

    Attributes:
        ON_TIME: No purchase of the last switch has waited for a close.
        PUT_OFF: A purchase has waited for a close, so its size is out of date. A rescale is always
            due in this state.
        RESUMED: The last switch sized such a purchase again. That is done only once, so a further
            wait calls for no further switch.
    """

    ON_TIME = auto()
    PUT_OFF = auto()
    RESUMED = auto()


class SwitchState:
    """The state of a follower's switching, with a method for each event that changes it.

    Attributes:
        is_pending: Whether the last review called for a switch that has not begun yet.

    >>> state = SwitchState()
    >>> state.deposit_made()
    >>> state.rescale.name
    'AWAITS_ORDER'
    >>> state.step_reviewed(
    ...     has_new_weights=False, has_fills=True, has_market_fill=True, is_switching=False
    ... )
    True
    """

    def __init__(self) -> None:
        self.rescale = Rescale.NOT_NEEDED
        self.purchase = Purchase.ON_TIME
        self.is_pending = False

    def deposit_made(self) -> None:
        """Record that a strategy added cash or took some out."""
        if self.rescale is Rescale.NOT_NEEDED:
            self.rescale = Rescale.AWAITS_ORDER

    def step_reviewed(
        self, *, has_new_weights: bool, has_fills: bool, has_market_fill: bool, is_switching: bool
    ) -> bool:
        """Record what a step brings, and return whether a switch should begin in that step.

        A rescale after a deposit begins in the step of a strategy's fill only if that fill was at
        the market, since no other can be netted. Otherwise it begins from the next step on.

        Args:
            has_new_weights: Whether the weights have changed, or a reset has come, since the last
                switch.
            has_fills: Whether an order of any strategy is filled in this step.
            has_market_fill: Whether any of those fills is at the market.
            is_switching: Whether some orders of the last switch are still to be filled.
        """
        should_begin = has_new_weights or self.rescale is Rescale.DUE
        if self.rescale is Rescale.AWAITS_ORDER and has_fills and not is_switching:
            self.rescale = Rescale.DUE
            should_begin = should_begin or has_market_fill
        self.is_pending = has_new_weights or self.rescale is Rescale.DUE
        return should_begin

    def switch_begun(self, *, has_same_weights: bool) -> None:
        """Record a new switch, which settles all that was due. It resumes a purchase that was put
        off only if it has the same weights as the switch before it."""
        resumes = self.purchase is Purchase.PUT_OFF and has_same_weights
        self.purchase = Purchase.RESUMED if resumes else Purchase.ON_TIME
        self.rescale = Rescale.NOT_NEEDED
        self.is_pending = False

    def purchase_put_off(self) -> None:
        """Record that a purchase of the current switch waits for a sale at this step's close."""
        if self.purchase is not Purchase.RESUMED:
            self.purchase = Purchase.PUT_OFF
            self.rescale = Rescale.DUE
