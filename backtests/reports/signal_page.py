"""The report of `signals`."""

from collections.abc import Mapping
from typing import Any

from driftrader.backtests import output
from driftrader.backtests.cli.tables import table_of
from driftrader.backtests.reports import signal_charts
from driftrader.backtests.reports.grids import grid
from driftrader.backtests.reports.page import Page, Section
from driftrader.backtests.signal_lines import SignalTable
from driftrader.data_feeds.times import format_time
from driftrader.detectors.base import REGIME_NAMES

_LATEST_BARS = 10
_DIRECTIONS = {1: "up", 0: "neither up nor down", -1: "down"}


def signal_page(table: SignalTable, summary: Mapping[str, Any]) -> Page:
    lines, signal = table.lines, summary["settings"]["signal"]
    bars = lines.assign(close=table.data.bars["close"])
    newest_first = output.for_export(bars.tail(_LATEST_BARS)[::-1]).reset_index()
    records = output.document("signals", {"rows": newest_first.to_dict("records")})["rows"]
    columns = {name: (name, ",.8g") for name in ("close", *lines.columns)}
    parts = (signal.get(key) for key in ("model", "learner", "detector"))
    first, last = map(format_time, lines.index[[0, -1]])
    return Page(
        title=f"Signals of {', '.join(filter(None, parts))}",
        subtitles=[table.data.source, f"{first} to {last}, {len(lines):,} bars"],
        summary=summary,
        verdict=[_describe_latest(summary["latest"])],
        sections=[
            signal_charts.price_section(bars),
            *signal_charts.line_sections(bars, signal),
            Section("Latest bars", [grid(table_of("time", "time", columns, records))]),
        ],
    )


def _describe_latest(latest: Mapping[str, Any]) -> str:
    line, names = ("regime", REGIME_NAMES) if "regime" in latest else ("direction", _DIRECTIONS)
    alarm = ", and there is an alarm" * bool(latest["drift"])
    label = names.get(latest[line], "unknown")
    return f"At the close of {latest['time']} the {line} is {label}{alarm}."
