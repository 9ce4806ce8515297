"""The view of `signals`."""

from collections import Counter
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from driftrader.backtests.reports import output, signal_charts
from driftrader.backtests.reports.tables import (
    table_of,
)
from driftrader.backtests.reports.universe_charts import bear_sections
from driftrader.backtests.reports.view import Section, View
from driftrader.backtests.signal_tables.market_lines import bear_share
from driftrader.backtests.simulation.signals.lines import title_of
from driftrader.data_feeds.times import format_time
from driftrader.detectors.base import REGIME_NAMES

if TYPE_CHECKING:
    from driftrader.backtests.signal_tables.result import MarketSignals, SignalTable

_LATEST_BARS = 10
_DIRECTIONS = {1: "up", 0: "neither up nor down", -1: "down"}


def signal_view(table: "SignalTable") -> View:
    lines, signal = table.lines, table.settings["signal"]
    bars = lines.assign(close=table.data.bars["close"])
    newest_first = output.for_export(bars.tail(_LATEST_BARS)[::-1]).reset_index()
    records = output.document("signals", {"rows": newest_first.to_dict("records")})["rows"]
    columns = {
        name: (name, ",.8g" if bars[name].dtype == float else "")
        for name in ("close", *lines.columns)
    }
    first, last = map(format_time, lines.index[[0, -1]])
    return View(
        title=f"Signals of {title_of(signal)}",
        heading=[table.data.source, f"{first} to {last}, {len(lines):,} bars"],
        verdict=[_describe_latest(records[0])],
        sections=[
            lambda: [signal_charts.price_section(bars), *signal_charts.line_sections(bars, signal)],
            Section("Latest bars", [table_of("time", "time", columns, records)]),
        ],
    )


def market_signals_view(table: "MarketSignals") -> View:
    latest = output.as_plain(table.latest.reset_index().to_dict("records"))
    names = REGIME_NAMES if table._markets[0].has_regimes else _DIRECTIONS
    rows = [
        one
        | {"regime": names.get(one["regime"], one["regime"] or "unknown")}
        | {"stale": "stale" if one["stale"] else ""}
        for one in latest
    ]
    counts = Counter(one["regime"] for one in rows if not one["stale"])
    counts["stale"] = len(rows) - counts.total()
    standing = ", ".join(f"{count:,} {name}" for name, count in counts.most_common() if count)
    columns = {key: (key, "") for key in ("time", "regime", "since", "age", "stale")}
    return View(
        title=f"Signals of {title_of(table.settings['signal'])}",
        heading=[table._title],
        verdict=[f"At the close of {max(one['time'] for one in rows)}: {standing}."],
        sections=[
            lambda: bear_sections(bear_share(table._markets)),
            Section("Each market", [table_of("symbol", "symbol", columns, rows)]),
        ],
    )


def _describe_latest(latest: Mapping[str, Any]) -> str:
    line, names = ("regime", REGIME_NAMES) if "regime" in latest else ("direction", _DIRECTIONS)
    alarm = ", and there is an alarm" if latest["drift"] else ""
    label = latest[line] if isinstance(latest[line], str) else names.get(latest[line], "unknown")
    return f"At the close of {latest['time']} the {line} is {label}{alarm}."
