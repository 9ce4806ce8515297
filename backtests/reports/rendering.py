"""From a page's parts to HTML."""

import json
from collections.abc import Iterator, Mapping
from functools import cache
from importlib.resources import files
from typing import Any

import jinja2
from markupsafe import Markup
from plotly.offline import get_plotlyjs

from driftrader.backtests.cli.terminal import printable
from driftrader.backtests.reports.page import Chart, Grid, Page


def render(page: Page) -> str:
    summary = page.summary
    settings = dict(_flattened(summary["settings"]))
    return _template().render(
        page=page, summary=summary, settings=settings, inputs=_inputs(summary)
    )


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
    environment.tests["grid"] = lambda block: isinstance(block, Grid)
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
    described = [table["data"] for table in summary.get("tables", [summary])]
    return [source for data in described for source in data.get("sources", [data])]
