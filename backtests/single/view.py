"""The view of `run`."""

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

from driftrader.backtests.reports.tables import COUNT, PERCENT, RATIO, Table, figure, table_of
from driftrader.backtests.reports.view import Headline, Section, View
from driftrader.backtests.reports.wording import HELD, METRICS, describe_window
from driftrader.backtests.single.charts import chart_sections, profit_chart

if TYPE_CHECKING:
    from driftrader.backtests.single.result import BacktestResult

_HEADLINES = ("total_return", "annual_return", "sharpe", "max_drawdown", "trades")
_REGIME_COLUMNS = {
    "bars": ("Bars", COUNT),
    "spells": ("Spells", COUNT),
    "pnl": ("Strategy's profit", RATIO),
    "market_return": ("Market's return", PERCENT),
}


def run_view(result: "BacktestResult") -> View:
    summary = result.to_dict()
    signal = summary["settings"]["signal"]
    title = f"Regime ({signal.get('regimes', signal)['detector']})"
    regimes = table_of(title, "regime", _REGIME_COLUMNS, summary["regimes"])
    direction = _describe_direction(summary["direction"]) if result.direction else []
    return View(
        title=result.name,
        heading=[result.data.source, describe_window(summary, summary["settings"])],
        alerts=_describe_mishaps(summary),
        verdict=[partial(_outcome, summary)],
        is_alarming=result.ruined,
        headlines=[_headline(summary, key) for key in _HEADLINES],
        sections=[
            partial(chart_sections, result),
            Section("All figures", [_metric_table(summary), *direction]),
            Section(
                "Profit by regime",
                [partial(profit_chart, result.regimes), regimes],
                "Profit goes to the latest regime that could have been acted on.",
            ),
        ],
    )


def _headline(summary: Mapping[str, Any], key: str) -> Headline:
    label, form = METRICS[key]
    ours, held = (figure(summary[side][key], form) for side in ("strategy", "benchmark"))
    return Headline(label, ours, f"{HELD} {held}")


def _outcome(summary: Mapping[str, Any]) -> str:
    _, ours, held = _headline(summary, "total_return")
    subject = "It" if summary["strategy"]["trades"] else "It never traded, and"
    return f"{subject} returned {ours}, against {held.removeprefix(HELD).strip()} for {HELD}."


def _describe_mishaps(summary: Mapping[str, Any]) -> list[str]:
    lines = [f"Ruin: equity reached zero on {summary['end']}."] * summary["ruined"]
    if rejected := summary["orders"]["rejected"]:
        lines.append(f"Orders rejected: {rejected:,}.")
    return lines


def _metric_table(summary: Mapping[str, Any]) -> Table:
    return Table(
        ["", summary["name"], "buy-and-hold"],
        [
            [label, *(figure(summary[side][key], form) for side in ("strategy", "benchmark"))]
            for key, (label, form) in METRICS.items()
        ],
    )


def _describe_direction(figures: Mapping[str, Any]) -> list[str]:
    hits = (
        f"Hit rate {figure(figures['hit_rate'], PERCENT)} of {figures['predictions']:,} moves; "
        f"the majority class has {figure(figures['majority_rate'], PERCENT)}."
    )
    cost = figures["break_even_bps"]
    if cost is None:
        return [hits, "There is no break-even cost."]
    hopeless = ": it loses even when trading is free" * (cost < 0)
    return [hits, f"It breaks even at a cost of {cost:,.2f} bps a trade{hopeless}."]
