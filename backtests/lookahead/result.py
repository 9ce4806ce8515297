"""What an audit returns."""

from dataclasses import asdict, dataclass, field
from typing import Any, Literal

import pandas as pd

from driftrader.backtests.lookahead.evidence import Cause
from driftrader.backtests.lookahead.futures import Future
from driftrader.backtests.lookahead.view import audit_view
from driftrader.backtests.reports import output
from driftrader.backtests.reports.reportable import Reportable
from driftrader.backtests.reports.terminal import view_lines
from driftrader.backtests.reports.view import View
from driftrader.data_feeds import PriceData
from driftrader.data_feeds.notes import Note
from driftrader.data_feeds.times import format_time

Verdict = Literal["passed", "look-ahead", "not-repeatable", "never-trades"]


@dataclass(frozen=True)
class Finding:
    """The first difference of one kind.

    Attributes:
        bar: Its position in the file, from 1.
        line: An indicator's line, or "orders", "target" or "error".
        original, rerun: The line's value, or the decisions or error as text. None is nothing.
        cut: The last bar that the rerun shared with the original.
        at_open: Whether it shared only that bar's open.
        future: What followed the cut: "up", "down", "calm", "cut-off", or the "real" prices.
        first_decision: The earliest order or target that differed with it in any rerun.
        cause: "wrap-round" for a read from before the first bar, "read-in-init" for a `[0]` in
            `__init__`. Both give the file's last value.
    """

    time: pd.Timestamp
    bar: int
    line: str
    original: float | str | None
    rerun: float | str | None
    cut: pd.Timestamp
    at_open: bool
    future: Future
    first_decision: pd.Timestamp | None
    cause: Cause | None = None


@dataclass(frozen=True)
class Cut:
    """A point at which the future was replaced, with the reruns that did and did not count."""

    time: pd.Timestamp
    bar: int
    at_open: bool
    on_decision: bool
    compared: list[Future]
    skipped: list[Future]


@dataclass(frozen=True, repr=False, eq=False)
class AuditResult(Reportable):
    """Whether a strategy's orders and lines depend on later bars.

    Attributes:
        finding: For "look-ahead" and "not-repeatable". One that changes orders comes first.
        other_findings: Those of other kinds, such as a peek behind a wrap-round.
        start, end: The first bar on which orders are taken, and the last bar.
        lines: The names of the lines that were compared.
        covered: `first` and `last` bar compared, and the counts of `bars`, `decisions`, `cuts`,
            `cuts_on_decisions`, `reruns` and `skipped` ones. A cut counts if both changed
            futures ran.

    >>> from driftrader.backtests import audit
    >>> result = audit("buy-and-hold", end="1999-02", cuts=4)
    >>> result.verdict, bool(result)
    ('passed', True)
    """

    _COMMAND = "audit"

    name: str
    verdict: Verdict
    finding: Finding | None
    start: pd.Timestamp
    end: pd.Timestamp
    cuts: list[Cut]
    lines: list[str]
    covered: dict[str, Any]
    data: PriceData
    settings: dict[str, Any]
    notes: list[Note]
    other_findings: list[Finding] = field(default_factory=list)

    @property
    def passed(self) -> bool:
        return self.verdict == "passed"

    def __bool__(self) -> bool:
        """So that `assert audit(...)` can fail."""
        return self.passed

    def to_dict(self) -> dict[str, Any]:
        """The object that `driftrader audit --json` prints."""
        contents = {
            "name": self.name,
            "data": self.data.to_dict(),
            **_with_iso_times({"start": self.start, "end": self.end}),
            "verdict": self.verdict,
            "passed": self.passed,
            "finding": self.finding and _with_iso_times(asdict(self.finding)),
            "other_findings": [_with_iso_times(asdict(one)) for one in self.other_findings],
            "covered": _with_iso_times(self.covered),
            "cuts": [_with_iso_times(asdict(cut)) for cut in self.cuts],
            "lines": self.lines,
            "settings": self.settings,
            "notes": self.notes,
        }
        return output.document(self._COMMAND, contents)

    def _is_finding(self) -> bool:
        return not self.passed

    def _view(self) -> View:
        return audit_view(self)

    def __repr__(self) -> str:
        return "\n".join([*view_lines(self._view()), *(f"Note: {one}" for one in self.notes)])


def _with_iso_times(fields: dict[str, Any]) -> dict[str, Any]:
    return {
        name: format_time(value) if isinstance(value, pd.Timestamp) else value
        for name, value in fields.items()
    }
