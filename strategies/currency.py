"""An account has one currency."""

from typing import Any


class OneCurrency:
    """Watches the feeds that are traded, of which ours know what their files state."""

    def __init__(self) -> None:
        self._traded: dict[str, tuple[str, frozenset[str]]] = {}  # By the currency as written.

    def add(self, feed: Any) -> str | None:
        """Why it cannot be traded beside the earlier ones, if it cannot."""
        written, codes = getattr(feed, "stated_currency", None) or (None, frozenset())
        if written is None or written in self._traded:
            return None
        name = feed._name or "a feed"
        for other, (owner, theirs) in self._traded.items():
            if not codes & theirs:
                return describe_two_currencies(owner, other, name, written)
        self._traded[written] = name, codes
        return None


def describe_two_currencies(first: str, its: object, second: str, theirs: object) -> str:
    return (
        f"The prices of {first} are in {its}, and those of {second} in {theirs}. An account has "
        "one currency, so trading both would swap them one for one. Convert one file's prices."
    )
