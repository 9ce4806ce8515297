"""The view of `factors`."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from driftrader.backtests.factors.charts import decade_chart, equity_section, pick_sections
from driftrader.backtests.reports import wording
from driftrader.backtests.reports.tables import (
    COUNT,
    PERCENT,
    RATIO,
    Table,
    figure,
    table_of,
)
from driftrader.backtests.reports.view import Section, View

if TYPE_CHECKING:
    from driftrader.backtests.factors.result import FactorResult

_SUM = "z,.1%"
_COLUMNS = {
    "sum_of_returns": ("Sum", _SUM),
    "total_return": ("Compounded", _SUM),
    "annual_return": ("Yearly", PERCENT),
    "volatility": ("Volatility", _SUM),
    "sharpe": ("Sharpe", RATIO),
    "max_drawdown": ("Drawdown", _SUM),
    "trades": ("Trades", COUNT),
}
_RECENT_MONTHS = 12


def factor_view(result: "FactorResult") -> View:
    summary = result.to_dict()
    method, picks = result.name, summary["picks"]
    rows = [*summary["rows"], summary["steady"] | {"name": wording.STEADY}]
    steady = wording.describe_steady(summary["steady"], summary["luck"]["against"])
    sections: list[Any] = [
        partial(wording.luck_sections, summary["luck"]),
        Section("Figures", [table_of("", "name", _COLUMNS, rows), steady]),
        Section(
            "Cumulative returns by decade",
            [partial(decade_chart, result), _decade_table(summary)],
            "The running sum of monthly returns, not compounded, from zero in each decade.",
        ),
        partial(pick_sections, result),
    ]
    if summary["next"]["factor"] is not None:
        latest = _pick_table(f"Latest months ({method})", picks[-_RECENT_MONTHS:])
        every = partial(_pick_table, "Every month, the latest first", picks[::-1])
        sections.append(
            Section(f"Months of {method}", [*_choice_counts(method, picks), latest, every])
        )
    return View(
        title=f"Factor rotation by {method}",
        heading=_describe_rotation(summary),
        alerts=[f"Ruin: {', '.join(result.ruined)}."] if result.ruined else [],
        answer=result.answer,
        opening=partial(equity_section, result),
        verdict=[*result.verdict.splitlines(), "", *_describe_next_month(summary)],
        is_alarming=method in result.ruined,
        sections=sections,
    )


def _describe_rotation(summary: Mapping[str, Any]) -> list[str]:
    settings = summary["settings"]
    window = (
        f"{summary['start']} to {summary['end']}, {summary['months']:,} months, "
        f"cash {settings['cash']:,.12g}, costs {settings['cost_bps']:g} bps"
    )
    sources = ", ".join(source["source"] for source in summary["data"]["sources"])
    if settings["long_only"]:
        window += ", long only"
    return [sources, window]


def _decade_table(summary: Mapping[str, Any]) -> Table:
    decades = summary["decades"]
    return Table(
        ["Sum by decade", *(f"{decade['decade']}s" for decade in decades)],
        [
            ["months", *(str(decade["months"]) for decade in decades)],
            *(
                [name, *(figure(decade["sum_of_returns"][name], "z,.0%") for decade in decades)]
                for name in decades[0]["sum_of_returns"]
            ),
        ],
    )


def _describe_next_month(summary: Mapping[str, Any]) -> Iterator[str]:
    for row in summary["rows"]:
        if row["next"] and (row["next"]["factor"] is not None or row["name"] == summary["name"]):
            pick = row["next"]
            chosen_by = f" ({_chosen_by(pick)})" if _chosen_by(pick) else ""
            yield f"Next month, {pick['month']}, {row['name']} picks {_held(pick)}{chosen_by}."


def _choice_counts(method: str, picks: Sequence[Mapping[str, Any]]) -> Iterator[Table]:
    """Nothing for a method that does not choose among forecasts."""
    counts = Counter((pick["evaluator"], pick["forecast"]) for pick in picks if pick["forecast"])
    forecasts = sorted(
        {forecast for _, forecast in counts}, key=lambda name: (name[:4], len(name), name)
    )
    if counts:
        yield Table(
            [f"Months chosen ({method})", *forecasts],
            [
                [evaluator or "", *(str(counts[evaluator, forecast]) for forecast in forecasts)]
                for evaluator in dict.fromkeys(evaluator for evaluator, _ in counts)
            ],
        )


def _pick_table(title: str, picks: Sequence[Mapping[str, Any]]) -> Table:
    return Table(
        [title, "Pick", "Chosen by", "Return"],
        [
            [pick["month"], _held(pick), _chosen_by(pick), figure(pick["return"], PERCENT)]
            for pick in picks
        ],
    )


def _held(pick: Mapping[str, Any]) -> str:
    if pick["factor"] is None:
        return "all in equal parts"
    return f"{pick['factor']} {'forward' if pick['direction'] > 0 else 'contrary'}"


def _chosen_by(pick: Mapping[str, Any]) -> str:
    return ", ".join(filter(None, (pick["evaluator"], pick["forecast"])))
