"""What `inspect` prints."""

from collections.abc import Mapping
from typing import Any

from driftrader.backtests.reports.tables import COUNT, Facts, table_of
from driftrader.backtests.reports.view import Section, View

_OF_A_MARKET = {
    "bars": ("Bars", COUNT),
    "bar_size": ("Bar size", ""),
    "first": ("First", ""),
    "last": ("Last", ""),
    "last_close": ("Last close", ",.7g"),
    "repairs": ("Rows repaired", COUNT),
}


def inspection_view(report: Mapping[str, Any]) -> View:
    if report["kind"] == "universe":
        return _universe_view(report)
    sections = []
    if labels := report.get("labels"):
        counts = ", ".join(f"{name} ({count:,})" for name, count in labels["counts"].items())
        form = "a list of changes" if labels["are_changes"] else "one for each period"
        facts = {
            "Rows": f"{labels['rows']:,}, {'spans' if labels['are_spans'] else form}",
            "Each covers": labels["covers"],
            "Labels": counts,
        }
        sections.append(_section("labels", labels, facts, report))
    if rates := report.get("rates"):
        form = "a list of changes" if rates["are_changes"] else f"one for each {rates['period']}"
        facts = {
            "Rows": f"{rates['rows']:,}, {form}",
            "Basis": rates["basis"],
            "Last rate": f"{100 * rates['last_rate']:.6g}%",
        }
        sections.append(_section("rates", rates, facts, report))
    if "bars" in report:
        facts = {
            "Bars": f"{report['bars']:,}",
            "Bar size": report["bar_size"],
            "Bars a year": f"{report['periods_per_year']:,.1f}",
            "Range": "",
            "Last close": f"{report['last_close']:,.10g}",
        }
        prices = _section("prices" if sections else "", report, facts, report)
        sections.insert(0 if report["kind"] == "prices" else len(sections), prices)
    return View("Inspection", [report["source"]], sections)


def _universe_view(report: Mapping[str, Any]) -> View:
    rows = [one | {"repairs": sum(one["repairs"].values())} for one in report["markets"]]
    why = report["no_portfolio"]
    facts = [
        ("Markets", f"{len(rows):,}"),
        ("Portfolio", f"none, since {why}" if why else "possible"),
        *(("Note", note) for note in report["notes"]),
    ]
    blocks: list[Any] = [table_of("Market", "name", _OF_A_MARKET, rows), "", Facts(facts)]
    return View("Inspection", [report["source"]], [Section("", blocks)])


def _section(
    kind: str, part: Mapping[str, Any], own: Mapping[str, str], report: Mapping[str, Any]
) -> Section:
    """`kind` is left unsaid for a file that can only be prices."""
    named = f", from {part['source']}" if part["source"] != report["source"] else ""
    facts = {key.replace("_", " ").capitalize(): value for key, value in part["form"].items()}
    facts["Columns"] = ", ".join(f"{role} = {name}" for role, name in part["columns"].items())
    facts |= own
    facts["Range"] = f"{part['first']} to {part['last']}"
    if not part["repairs"]:
        facts["Repairs"] = "none"
    pairs = [*facts.items(), *(("Note", note) for note in part["notes"])]
    return Section(kind and f"As {kind}{named}", [Facts(pairs)], is_announced=bool(kind))
