"""An audit's JSON object as text for people."""

from collections.abc import Mapping
from typing import Any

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


def report_lines(report: Mapping[str, Any]) -> list[str]:
    verdict, finding = report["verdict"], report["finding"]
    lines = [report["data"]["source"], _HEADLINES[verdict].format(name=report["name"])]
    if finding:
        return lines + _facts(_finding_facts(finding)) + _advice(verdict, finding)
    lines += _facts(_coverage_facts(report))
    if verdict == "never-trades":
        lines.append("Give it data, parameters or --cash with which it trades.")
    return lines


def _facts(facts: Mapping[str, str]) -> list[str]:
    return [f"  {label:<10} {fact}" for label, fact in facts.items()]


def _finding_facts(finding: Mapping[str, Any]) -> dict[str, str]:
    cut = "the open of " * finding["at_open"] + finding["cut"]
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
    if finding["line"] == "error":
        return ["Whether it can get through this bar depends on later ones."]
    is_decision = finding["line"] in ("orders", "target")
    if finding["future"] == "cut-off":
        pitfall = "" if is_decision else ", or an indicator with only next() that reads another"
        return [f"It depends on where the data ends. Look for buflen() or later dates{pitfall}."]
    if is_decision:
        return []
    if finding["first_decision"]:
        return [f"Its orders or targets differ too, as early as {finding['first_decision']}."]
    unread = "No order differed at these cuts. If the strategy does not use this line, add"
    return [f"{unread} --ignore '{finding['line']}'."]


def _coverage_facts(report: Mapping[str, Any]) -> dict[str, str]:
    covered = report["covered"]
    return {
        "Bars": f"{covered['bars']:,}, from {covered['first']} to {covered['last']}",
        "Decisions": f"{covered['decisions']:,} (orders, cancellations and changes of target)",
        "Lines": f"{len(report['lines']):,}",
        "Cuts": f"{covered['cuts']:,}, with {covered['cuts_on_decisions']:,} on a decision",
        "Reruns": f"{covered['reruns']:,} compared, {covered['skipped']:,} skipped",
    }
