"""Rerunning at each cut, until a decision is seen to depend on a later price."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import NamedTuple

from driftrader.backtests.lookahead.comparison import (
    ERROR,
    Difference,
    decision_difference,
    line_difference,
    only_winds_down,
)
from driftrader.backtests.lookahead.early_reads import offset_read
from driftrader.backtests.lookahead.futures import Future, futures_at
from driftrader.backtests.lookahead.subject import Subject
from driftrader.backtests.lookahead.trace import Moment, Trace
from driftrader.detectors.toolkit.progress import report_progress

# A strategy that tosses one coin agrees with itself half the time.
_CONFIRMATIONS = 5


class Evidence(NamedTuple):
    """A difference, and the rerun that showed it. With the real future, it is not repeatable."""

    difference: Difference
    cut: Moment
    future: Future


@dataclass
class Search:
    subject: Subject
    original: Trace
    ignored: Collection[str]
    evidence: list[Evidence] = field(default_factory=list)
    first_decision: Moment | None = None  # The earliest order or target seen to differ.
    compared: dict[Moment, list[Future]] = field(default_factory=dict)
    skipped: dict[Moment, list[Future]] = field(default_factory=dict)
    failures: list[str] = field(default_factory=list)
    winds_down: bool = False

    def check_repeat(self, repeat: Trace, cut: Moment) -> Evidence | None:
        """Compare a second run on the real prices with the first."""
        differences = self._differences(self.original, repeat, cut)
        return Evidence(_earliest(differences), cut, "real") if differences else None

    def try_cuts(self, cuts: list[Moment]) -> Evidence | None:
        for done, cut in enumerate(cuts):
            report_progress("Cuts", done, len(cuts))
            self.compared[cut], self.skipped[cut] = [], []
            changed_a_decision = [self._try(cut, future) for future in futures_at(cut)]
            if any(changed_a_decision):
                break
        if not self.evidence:
            return None
        # A changed price says more about the cause than a missing one.
        best = min(self.evidence, key=lambda one: (one.future == "cut-off", one.difference.moment))
        return self._rule_out_chance(best)

    def _try(self, cut: Moment, future: Future) -> bool:
        """Rerun once, and say whether a changed price changed a decision."""
        if future == "cut-off" and cut.finished_bars < self.original.warm_up:
            self.skipped[cut].append(future)
            return False
        rerun = self.subject.run(cut, future)
        if rerun.error and rerun.reached is None and (offset_read(rerun.error) or 0) <= 0:
            # Indicators are computed for all bars at once, so the cause may lie after the cut.
            self.skipped[cut].append(future)
            self.failures.append(self.subject.describe(rerun.error))
            return False
        self.compared[cut].append(future)
        differences = self._differences(self.original, rerun, cut)
        decision = decision_difference(self.original, rerun, cut)
        if decision and future == "cut-off" and only_winds_down(decision, rerun, cut):
            self.winds_down = True
            differences.remove(decision)
        elif decision:
            self.first_decision = min(decision.moment, self.first_decision or decision.moment)
        if differences:
            self.evidence.append(Evidence(_earliest(differences), cut, future))
        return decision is not None and future != "cut-off"

    def _rule_out_chance(self, found: Evidence) -> Evidence:
        first = self.subject.run(found.cut, found.future)
        for _ in range(_CONFIRMATIONS):
            if unstable := self.check_repeat(self.subject.run(found.cut), found.cut):
                return unstable
            again = self.subject.run(found.cut, found.future)
            if differences := self._differences(first, again, found.cut):
                return Evidence(_earliest(differences), found.cut, "real")
        is_back = self._differences(self.original, first, found.cut)
        return found if is_back else found._replace(future="real")

    def _differences(self, one: Trace, other: Trace, cut: Moment) -> list[Difference]:
        found = (
            line_difference(one, other, cut, self.ignored),
            decision_difference(one, other, cut),
            self._ending_difference(one, other, cut),
        )
        return [difference for difference in found if difference]

    def _ending_difference(self, one: Trace, other: Trace, cut: Moment) -> Difference | None:
        """Whether one run fails by `cut` where the other does not."""
        ends = [(trace.reached or cut) if trace.error else None for trace in (one, other)]
        ends = [end if end and end <= cut else None for end in ends]
        if ends[0] == ends[1]:
            return None
        moment = min(end for end in ends if end)
        was, now = (
            self.subject.describe(trace.error) if trace.error and end == moment else None
            for trace, end in zip((one, other), ends, strict=True)
        )
        return Difference(moment, ERROR, was, now)


def _earliest(differences: list[Difference]) -> Difference:
    return min(differences, key=lambda difference: difference.moment)
