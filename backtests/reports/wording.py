"""The words and formats that several views share."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from driftrader.backtests.reports.tables import COUNT, PERCENT, RATIO, Table, figure, table_of
from driftrader.backtests.reports.view import Section

HELD, STEADY = "buy-and-hold", "steady holding"
SHARE, P_VALUE = "z,.0%", ".3f"
_MOST_NAMED, _MOST_FEEDS_NAMED = 8, 10
HOW_TO_READ_LUCK = (
    "Each p is the chance of so large a lead if there were no edge: under 0.05 it is unlikely to "
    "be luck, and a large one shows nothing either way. A lead whose interval includes zero cannot "
    "be told from zero. Alpha is the return that exposure to the market does not explain, and its "
    "p is stricter than its interval. It can come from avoiding risk alone, so it is no proof of "
    "foresight, nor of a lead over the steady holding. With several assets it is against all of "
    "them, where the metric Alpha is against buy-and-hold."
)
POOLED = (
    "Here alpha is the mean over the markets, each weighted by its calm, and its test pools them "
    "by date."
)
METRICS = {
    "total_return": ("Total return", PERCENT),
    "annual_return": ("Yearly return", PERCENT),
    "volatility": ("Volatility", PERCENT),
    "sharpe": ("Sharpe", RATIO),
    "sortino": ("Sortino", RATIO),
    "calmar": ("Calmar", RATIO),
    "max_drawdown": ("Maximum drawdown", PERCENT),
    "alpha": ("Alpha", PERCENT),
    "beta": ("Beta", RATIO),
    "time_in_market": ("Time in the market", PERCENT),
    "trades": ("Trades", COUNT),
    "turnover": ("Turnover (x equity)", "z,.1f"),
    "costs_paid": ("Costs paid", RATIO),
    "final_equity": ("Final equity", RATIO),
}


def describe_window(result: Mapping[str, Any], settings: Mapping[str, Any]) -> str:
    return (
        f"{result['start']} to {result['end']}, {result['periods_per_year']:,.0f} bars a year, "
        f"cash {settings['cash']:,.12g}, costs {settings['cost_bps']:g} bps"
    )


def some(names: list[str], most: int = _MOST_NAMED) -> str:
    shown, rest = ", ".join(names[:most]), len(names) - most
    return f"{shown} and {rest:,} more" if rest > 0 else shown


def alert_of_skipped(skipped: Mapping[str, str]) -> list[str]:
    return [f"Markets skipped: {len(skipped):,}. The notes say why."] if skipped else []


def describe_sources(result: Mapping[str, Any], settings: Mapping[str, Any]) -> list[str]:
    """With one feed, the heading has named it already."""
    if not settings["feeds"]:
        return []
    names = list(result["benchmark_holds"])
    held = f"equal parts of {some(names, _MOST_FEEDS_NAMED)}" if len(names) > 1 else names[0]
    return [f"The regimes are those of {result['regimes_from']}, and {HELD} holds {held}."]


def unfiltered_name(luck: Mapping[str, Any], settings: Mapping[str, Any]) -> str:
    """Of several strategies, it says which one is shown alone."""
    return str(luck["against"]) if len(settings["strategies"]) > 1 else "unfiltered"


def as_text(title: str, summary: pd.DataFrame, notes: Sequence[str]) -> str:
    return "\n".join([title, summary.to_string(float_format="{:,.4f}".format), *notes])


def span_of(row: Mapping[str, Any], key: str, form: str) -> str | None:
    """The interval from `key`_low to `key`_high."""
    ends = row[f"{key}_low"], row[f"{key}_high"]
    return None if None in ends else " to ".join(format(end, form) for end in ends)


def describe_steady(steady: Mapping[str, Any], against: str) -> str:
    held = f"the mix {_mix(steady['mix'])}" if "mix" in steady else against
    held += ", partly borrowed" if round(steady["weight"], 2) > 1 else ""
    whose = f" of {steady['of']}" if "of" in steady else ""
    return (
        f"The {STEADY} keeps {steady['weight']:.0%} in {held}, which matches the volatility{whose}."
    )


def holdings_table(
    held: Mapping[str, Any] | None, settings: Mapping[str, Any], who: str = ""
) -> list[Table]:
    """Only where a user has said what to hold, or has brought labels."""
    is_given = settings.get("hold") or settings.get("labels")
    if not (held and is_given):
        return []
    return [
        Table(
            [who or "Regime", "Holds"], [[name, _mix(one) or "cash"] for name, one in held.items()]
        )
    ]


def _mix(weights: Mapping[str, float]) -> str:
    return ", ".join(f"{weight:z.0%} {name}" for name, weight in weights.items())


def luck_sections(luck: Mapping[str, Any]) -> list[Section]:
    if luck["p_mean"] is None:
        return []
    rows = [
        *(
            [
                question,
                figure(luck[key], form),
                span_of(luck, key, form) or "n/a",
                figure(luck[p], P_VALUE),
            ]
            for question, key, form, p in (
                ("Did it earn more? (yearly mean lead)", "mean_lead", "+z.1%", "p_mean"),
                (
                    "Did it earn more for its risk? (Sharpe lead)",
                    "sharpe_lead",
                    "+z.2f",
                    "p_sharpe",
                ),
                ("Was its timing good? (yearly alpha)", "alpha", "+z.1%", "p_alpha"),
            )
        ),
    ]
    table = Table([f"Against {luck['against']}", "Lead", "95% interval", "p"], rows)
    caption = f"{HOW_TO_READ_LUCK} {POOLED}" if "markets" in luck else HOW_TO_READ_LUCK
    return [Section("Is it luck?", [table], caption)]


def stress_sections(
    name: str, own: Mapping[str, Any], rival: Mapping[str, Any], rows: list[dict[str, Any]] | None
) -> list[Section]:
    if rows is None:
        return []
    columns = {key: METRICS[key] for key in ("annual_return", "sharpe", "max_drawdown")}
    columns["benchmark_sharpe"] = ("Benchmark's Sharpe", RATIO)
    table = table_of(
        f"Stress of {name}",
        "change",
        columns,
        [{**own, "change": "as it ran", "benchmark_sharpe": rival["sharpe"]}, *rows],
    )
    return [
        Section("Stress", [table], "Each row makes one change. An edge should survive them all.")
    ]
