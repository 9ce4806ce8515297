"""The view of `audit`."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd

from driftrader.backtests.reports import charts, traces
from driftrader.backtests.reports.signal_charts import price_axis
from driftrader.backtests.reports.tables import (
    Facts,
    Table,
)
from driftrader.backtests.reports.view import Chart, Section, View

if TYPE_CHECKING:
    from driftrader.backtests.lookahead.result import AuditResult


_HEADLINES = {
    "passed": "Passed: no look-ahead found in {name}.",
    "look-ahead": "Look-ahead in {name}.",
    "not-repeatable": "Not repeatable: {name} differs between two runs on the same prices.",
    "never-trades": "Never trades: {name} had no order filled, so this is not a pass.",
}
_RERUNS = {
    "up": "with higher prices after {cut}",
    "down": "with lower prices after {cut}",
    "calm": "with prices that barely move after {cut}",
    "cut-off": "with the data ending on {cut}",
    "real": "with nothing changed",
}
_CAUSES = {
    "wrap-round": (
        "A read from before a line's first bar wraps round to its last. Look for close[-1] on the "
        "first bar, or an indicator with only next() that reads another."
    ),
    "read-in-init": (
        "In __init__, close[0] is the file's last price, and so is any other feed line's [0]. "
        "Use the line itself, with no index."
    ),
}


def audit_view(result: "AuditResult") -> View:
    report = result.to_dict()
    finding, advice = report["finding"], []
    if finding:
        advice = _advice(result.verdict, finding) + list(map(_also, report["other_findings"]))
    elif result.verdict == "never-trades":
        advice = ["Give it data, parameters or --cash with which it trades."]
    facts = _finding_facts(finding) if finding else _coverage_facts(report)
    title = "The first difference" if finding else "What was covered"
    return View(
        title=f"Audit of {result.name}",
        heading=[result.data.source, lambda: f"{report['start']} to {report['end']}"],
        alerts=[_HEADLINES[result.verdict].format(name=result.name)],
        verdict=advice,
        is_alarming=not result.passed,
        sections=[
            Section(title, [Facts(list(facts.items()), width=10)]),
            partial(_cut_sections, result, report),
        ],
    )


def _finding_facts(finding: Mapping[str, Any]) -> dict[str, str]:
    cut = f"the open of {finding['cut']}" if finding["at_open"] else finding["cut"]
    return {
        "Bar": f"{finding['time']} (bar {finding['bar']:,})",
        "Line": finding["line"],
        "Original": _value(finding["original"]),
        "Rerun": f"{_value(finding['rerun'])}, {_RERUNS[finding['future']].format(cut=cut)}",
    }


def _value(value: float | str | None) -> str:
    return f"{value:.12g}" if isinstance(value, float) else value or "nothing"


def _advice(verdict: str, finding: Mapping[str, Any]) -> list[str]:
    if verdict == "not-repeatable":
        return ["Seed its random numbers, and keep the clock and shared state out of it."]
    cause = [_CAUSES[finding["cause"]]] if finding["cause"] else []
    if finding["line"] == "error":
        return [*cause, "Whether it can get through this bar depends on later ones."]
    is_decision = finding["line"] in ("orders", "target")
    if finding["future"] == "cut-off" and not cause:
        pitfall = "" if is_decision else ", or an indicator with only next() that reads another"
        return [f"It depends on where the data ends. Look for buflen() or later dates{pitfall}."]
    if is_decision:
        return cause
    if finding["first_decision"]:
        return [
            *cause,
            f"Its orders or targets differ too, as early as {finding['first_decision']}.",
        ]
    unread = "No order differed at these cuts. If the strategy does not use this line, add"
    return [*cause, f"{unread} --ignore '{finding['line']}'."]


def _also(finding: Mapping[str, Any]) -> str:
    facts = _finding_facts(finding)
    return (
        f"Also on {facts['Bar']}, in {facts['Line']}: {facts['Original']} became {facts['Rerun']}. "
        f"{_CAUSES.get(finding['cause'], '')}"
    ).rstrip()


def _coverage_facts(report: Mapping[str, Any]) -> dict[str, str]:
    covered = report["covered"]
    return {
        "Bars": f"{covered['bars']:,}, from {covered['first']} to {covered['last']}",
        "Decisions": f"{covered['decisions']:,} (orders, cancellations and changes of target)",
        "Lines": f"{len(report['lines']):,}",
        "Cuts": f"{covered['cuts']:,}, with {covered['cuts_on_decisions']:,} on a decision",
        "Reruns": f"{covered['reruns']:,} compared, {covered['skipped']:,} skipped",
    }


def _cut_sections(result: "AuditResult", summary: Mapping[str, Any]) -> Iterator[Section]:
    cuts = [
        [
            cut["time"],
            "open" if cut["at_open"] else "close",
            "yes" if cut["on_decision"] else "no",
            *(", ".join(cut[key]) for key in ("compared", "skipped")),
        ]
        for cut in summary["cuts"]
    ]
    cut_table = Table(["Cut", "After the", "On a decision", "Futures compared", "Skipped"], cuts)
    yield Section(
        "Cuts",
        [_cut_chart(result), cut_table] if cuts else [_cut_chart(result)],
        "At each cut the later prices were replaced, and the strategy was run again.",
    )


def _cut_chart(result: "AuditResult") -> Chart:
    closes = result.data.bars["close"].loc[: result.end]
    span = closes.index
    at_cuts = closes[span.isin([cut.time for cut in result.cuts])]
    drawn = [
        traces.line("close", closes, color=traces.GREY, width=1.1),
        traces.marks("cuts", at_cuts, span, symbol="diamond", size=9, color=traces.BLUE),
    ]
    if result.finding:
        found: pd.Series[float] = closes[span == result.finding.time]
        cross = {"symbol": "x", "size": 13, "color": traces.VERMILION}
        drawn.append(traces.line("first difference", found) | {"marker": cross})
    return charts.timeline(drawn, span, price_axis(closes))
