"""The view of `list`."""

from collections.abc import Mapping
from typing import Any

from driftrader.backtests.reports.tables import (
    Facts,
)
from driftrader.backtests.reports.view import Section, View

_FAMILY_FLAGS = {
    "detectors": "--detector",
    "models": "--model",
    "learners": "--learner",
    "strategies": "--strategy",
    "methods": "factors --method",
}


def catalogue_view(listed: Mapping[str, Any]) -> View:
    sections = [
        Section(f"{family.capitalize()} ({flag})", [_entries(listed[family])], is_announced=True)
        for family, flag in _FAMILY_FLAGS.items()
    ]
    of_detectors = {name: value for name, value in listed["signal"].items() if name != "watch"}
    shared = [
        "",
        "For every detector",
        f"  {_assignments(of_detectors)}",
        f"  watch is one of: {', '.join(listed['inputs'])}",
        "For every model",
        f"  {_assignments(listed['direction_signal'])}",
        "For every learner",
        f"  {_assignments(listed['forecast_signal'])}",
        "",
    ]
    notes = [f"Note: {note}" for note in listed.get("notes", [])]
    advice = "Change a parameter with --set NAME=VALUE."
    return View("Names", [], [*sections, Section("", shared)], [advice, *notes])


def _entries(entries: list[dict[str, Any]]) -> Facts:
    pairs = []
    for entry in entries:
        marks = [f" ({mark})" for mark in ("default", "yardstick") if entry.get(mark)]
        pairs.append((entry["name"], "".join([entry["summary"], *marks])))
        watch = {"watch": entry["watch"]} if "watch" in entry else {}
        if parameters := watch | entry["parameters"]:
            pairs.append(("", _assignments(parameters)))
    return Facts(pairs, width=13)


def _assignments(parameters: Mapping[str, Any]) -> str:
    return " ".join(f"{name}={_as_typed(value)}" for name, value in parameters.items())


def _as_typed(value: Any) -> str:
    return ",".join(map(_as_typed, value)) if isinstance(value, list) else str(value).lower()
