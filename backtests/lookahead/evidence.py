"""The differences that reruns showed, and which of them to lead with."""

from typing import Literal, NamedTuple

from driftrader.backtests.lookahead.comparison import Difference
from driftrader.backtests.lookahead.futures import Future
from driftrader.backtests.lookahead.trace import Moment

Cause = Literal["wrap-round", "read-in-init"]


class Evidence(NamedTuple):
    """A difference, and the rerun that showed it. With the real future, it is not repeatable."""

    difference: Difference
    cut: Moment
    future: Future
    cause: Cause | None = None
    is_pinned: bool = False  # Whether reads that wrap round were given their original values.
    is_unused: bool = False  # Whether it is in a line that the strategy's decisions never read.
    first_decision: Moment | None = None  # The earliest order or target that differed with it.


def rank(evidence: list[Evidence]) -> list[Evidence]:
    """The best of each kind, led by what changes orders."""
    kinds: dict[tuple[Cause | None, bool], list[Evidence]] = {}
    for one in evidence:
        kinds.setdefault((one.cause, one.is_unused), []).append(one)
    return sorted(map(_best, kinds.values()), key=_weight)


def _best(evidence: list[Evidence]) -> Evidence:
    line = min(evidence, key=_weight).difference.line
    first = min((one for one in evidence if one.difference.line == line), key=_clarity)
    decisions = [one.first_decision for one in evidence if one.first_decision]
    return first._replace(first_decision=min(decisions, default=None))


def _weight(one: Evidence) -> tuple[bool, bool, bool, Moment]:
    return one.first_decision is None, one.is_unused, *_clarity(one)


def _clarity(one: Evidence) -> tuple[bool, Moment]:
    # A changed price says more about the cause than a missing one.
    return one.future == "cut-off", one.difference.moment


def earliest(differences: list[Difference]) -> Difference:
    return min(differences, key=lambda difference: difference.moment)
