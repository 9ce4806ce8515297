"""A view as one HTML page."""

import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cache
from importlib.resources import files
from typing import Any

import jinja2
from markupsafe import Markup
from plotly.offline import get_plotlyjs

from driftrader.backtests.reports.tables import Facts, Table, printable
from driftrader.backtests.reports.view import Chart, View


def render(view: View, summary: Mapping[str, Any]) -> str:
    """`summary` is the result's JSON object, for its notes, its settings and its input."""
    sections = [s for one in view.sections for s in (one() if callable(one) else [one])]
    first, later = [*view.alerts, view.answer], view.verdict
    if not view.answer:
        first, later = [*view.alerts, *view.verdict], []
    page = replace(
        view,
        heading=_worked_out(view.heading),
        alerts=[line for line in _worked_out(first) if line],
        verdict=[line for line in _worked_out(later) if line],
        sections=[replace(one, blocks=_worked_out(one.blocks)) for one in sections if one.blocks],
    )
    settings = dict(_flattened(summary["settings"]))
    return _template().render(
        page=page,
        opening=view.opening() if view.opening else None,
        summary=summary,
        settings=settings,
        inputs=_inputs(summary),
    )


def _worked_out(parts: Iterable[Any]) -> list[Any]:
    parts = (part() if callable(part) else part for part in parts)
    return [Table([], part.pairs) if isinstance(part, Facts) else part for part in parts]


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    # Jinja's `tojson` spells out <, > and &, so that no name can close a script.
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.tests["chart"] = lambda block: isinstance(block, Chart)
    environment.tests["grid"] = lambda block: isinstance(block, Table)
    sources = {"style": _read("page.css"), "script": _read("page.js"), "plotly": get_plotlyjs()}
    trusted = {name: Markup(source) for name, source in sources.items()}
    return environment.from_string(_read("page.html"), trusted)


def _read(name: str) -> str:
    return (files(__package__) / name).read_text(encoding="utf-8")


def _flattened(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Nested names are joined by dots. What was not set is left out."""
    for name, value in settings.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{name}.")
        elif value is not None and value != []:
            text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
            yield prefix + name, text


def _inputs(summary: Mapping[str, Any]) -> list[Mapping[str, Any]]:
    """Each file's `source` and `sha256`."""
    described = [table["data"] for table in summary.get("tables", [summary]) if table["data"]]
    found = [source for data in described for source in data.get("sources", [data])]
    return list(
        {(one["source"], one["sha256"]): one for one in summary.get("markets", found)}.values()
    )
