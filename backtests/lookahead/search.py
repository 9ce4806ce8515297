"""Rerunning at each cut, until a decision is seen to depend on a later price."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

from driftrader.backtests.lookahead.comparison import (
    ERROR,
    Difference,
    decision_difference,
    line_differences,
    only_winds_down,
)
from driftrader.backtests.lookahead.early_reads import offset_read
from driftrader.backtests.lookahead.evidence import Evidence, earliest, rank
from driftrader.backtests.lookahead.futures import Future, futures_at
from driftrader.backtests.lookahead.subject import Subject
from driftrader.backtests.lookahead.trace import Moment, Trace
from driftrader.detectors.toolkit.progress import report_progress

# A strategy that tosses one coin agrees with itself half the time.
_CONFIRMATIONS = 5


@dataclass
class Search:
    subject: Subject
    original: Trace
    ignored: Collection[str]
    evidence: list[Evidence] = field(default_factory=list)
    compared: dict[Moment, list[Future]] = field(default_factory=dict)
    skipped: dict[Moment, list[Future]] = field(default_factory=dict)
    failures: list[str] = field(default_factory=list)
    winds_down: bool = False
    wrapped_lines: list[str] = field(default_factory=list)  # Wrong only before the first order.

    @property
    def left_out(self) -> list[str]:
        return [*self.ignored, *self.original.unread_forward_lines]

    def check_repeat(self, repeat: Trace, cut: Moment) -> Evidence | None:
        """Compare a second run on the real prices with the first."""
        differences = self._differences(self.original, repeat, cut)
        return Evidence(earliest(differences), cut, "real") if differences else None

    def try_cuts(self, cuts: list[Moment]) -> list[Evidence]:
        """What was found, led by what changes orders."""
        for done, cut in enumerate(cuts):
            report_progress("Cuts", done, len(cuts))
            self.compared[cut], self.skipped[cut] = [], []
            changed_a_decision = [self._try(cut, future) for future in futures_at(cut)]
            if any(changed_a_decision):
                break
        found = rank(self.evidence)
        if found and (unstable := self._chance(found[0])):
            return [unstable]
        return [self._with_exact_cause(one) for one in found]

    def _try(self, cut: Moment, future: Future) -> bool:
        """Rerun, and say whether a changed price changed a decision, other than by wrapping."""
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
        changed = decision = decision_difference(self.original, rerun, cut)
        if is_pinned := bool(differences and self.original.wraps):
            # A wrap-round spoils every rerun from its first bar, and would hide all else.
            unpinned, rerun = rerun, self.subject.run(cut, future, self.original.wraps)
            differences = self._differences(self.original, rerun, cut)
            decision = decision_difference(self.original, rerun, cut)
            if self._weigh_wraps(rerun, unpinned, differences, cut, future):
                changed = decision
        if decision and future == "cut-off" and only_winds_down(decision, rerun, cut):
            self.winds_down = True
            differences, changed = [one for one in differences if one != decision], None
        self._keep(differences, changed, cut=cut, future=future, is_pinned=is_pinned)
        return decision is not None and future != "cut-off"

    def _weigh_wraps(
        self, pinned: Trace, rerun: Trace, peeks: list[Difference], cut: Moment, future: Future
    ) -> bool:
        """Keep what the wrap-rounds alone changed, and say whether that includes a decision."""
        used = [one.moment for one in peeks if one.line not in self.original.unused_lines]
        differences = [
            one
            for one in self._differences(pinned, rerun, cut)
            if all(one.moment < spoiled for spoiled in used)
        ]
        orders = [one.moment for one in self.original.decisions if one.moment < self.subject.end]
        last_known = max(orders[0].finished_bars - 1, 0) if orders else 0
        if not self._differences(pinned, rerun, cut, since=last_known):
            self.wrapped_lines += [one.line for one in differences]
            return False
        decision = decision_difference(pinned, rerun, cut)
        decision = decision if decision in differences else None
        self._keep(differences, decision, cut=cut, future=future, cause="wrap-round")
        return decision is not None

    def _keep(
        self, differences: list[Difference], decision: Difference | None, **rerun: Any
    ) -> None:
        """A rerun's earliest difference on the way to an order, and its earliest elsewhere."""
        unused, moment = self.original.unused_lines, decision.moment if decision else None
        if found := [one for one in differences if one.line not in unused]:
            self.evidence.append(Evidence(earliest(found), first_decision=moment, **rerun))
        if found := [one for one in differences if one.line in unused]:
            self.evidence.append(Evidence(earliest(found), is_unused=True, **rerun))

    def _with_exact_cause(self, found: Evidence) -> Evidence:
        in_init = {wrap: read for wrap, read in self.original.wraps.items() if wrap.in_init}
        if not (found.cause and in_init):
            return found
        rerun = self.subject.run(found.cut, found.future, in_init)
        left = {
            (one.moment, one.line) for one in self._differences(self.original, rerun, found.cut)
        }
        return found if found.difference[:2] in left else found._replace(cause="read-in-init")

    def _chance(self, found: Evidence) -> Evidence | None:
        """Evidence that `found` came by chance, if there is any."""
        rerun = found.cut, found.future, self.original.wraps if found.is_pinned else None
        first = self.subject.run(*rerun)
        for _ in range(_CONFIRMATIONS):
            if unstable := self.check_repeat(self.subject.run(found.cut), found.cut):
                return unstable
            if differences := self._differences(first, self.subject.run(*rerun), found.cut):
                return Evidence(earliest(differences), found.cut, "real")
        is_back = self._differences(self.original, first, found.cut)
        return None if is_back else Evidence(found.difference, found.cut, "real")

    def _differences(
        self, one: Trace, other: Trace, cut: Moment, since: int = 0
    ) -> list[Difference]:
        found = (
            *line_differences(one, other, cut, self.left_out, since),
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
