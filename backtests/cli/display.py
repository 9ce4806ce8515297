"""Results as text for people."""

from collections.abc import Mapping
from typing import Any

from driftrader.backtests.cli.tables import (
    COUNT,
    PERCENT,
    RATIO,
    Table,
    figure,
    print_line,
    print_parts,
    table_of,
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
_FAMILY_FLAGS = {
    "detectors": "--detector",
    "models": "--model",
    "learners": "--learner",
    "strategies": "--strategy",
    "methods": "factors --method",
}
_REGIME_COLUMNS = {
    "bars": ("Bars", COUNT),
    "spells": ("Spells", COUNT),
    "pnl": ("Strategy's profit", RATIO),
    "market_return": ("Market's return", PERCENT),
}


def show_run(result: Mapping[str, Any]) -> None:
    heading = [result["data"]["source"], describe_window(result, result["settings"])]
    print_parts([*heading, *describe_mishaps(result), metric_table(result)])
    if result["direction"]:
        print_parts(["", *describe_direction(result["direction"])])
    print_parts([regime_table(result)])


def describe_mishaps(result: Mapping[str, Any]) -> list[str]:
    lines = [f"Ruin: equity reached zero on {result['end']}."] * result["ruined"]
    if rejected := result["orders"]["rejected"]:
        lines.append(f"Orders rejected: {rejected:,}.")
    return lines


def metric_table(result: Mapping[str, Any]) -> Table:
    return Table(
        ["", result["name"], "buy-and-hold"],
        [
            [label, *(figure(result[side][key], form) for side in ("strategy", "benchmark"))]
            for key, (label, form) in METRICS.items()
        ],
    )


def regime_table(result: Mapping[str, Any]) -> Table:
    signal = result["settings"]["signal"]
    detector = signal.get("regimes", signal)["detector"]
    return table_of(f"Regime ({detector})", "regime", _REGIME_COLUMNS, result["regimes"])


def describe_window(result: Mapping[str, Any], settings: Mapping[str, Any]) -> str:
    return (
        f"{result['start']} to {result['end']}, {result['periods_per_year']:,.0f} bars a year, "
        f"cash {settings['cash']:,.12g}, costs {settings['cost_bps']:g} bps"
    )


def describe_direction(figures: Mapping[str, Any]) -> list[str]:
    hits = (
        f"Hit rate {figure(figures['hit_rate'], PERCENT)} of {figures['predictions']:,} moves; "
        f"the majority class has {figure(figures['majority_rate'], PERCENT)}."
    )
    cost = figures["break_even_bps"]
    if cost is None:
        return [hits, "There is no break-even cost."]
    hopeless = ": it loses even when trading is free" * (cost < 0)
    return [hits, f"It breaks even at a cost of {cost:,.2f} bps a trade{hopeless}."]


def show_inspection(report: Mapping[str, Any]) -> None:
    facts = {key.replace("_", " ").capitalize(): value for key, value in report["form"].items()}
    facts |= {
        "Columns": ", ".join(f"{role} = {name}" for role, name in report["columns"].items()),
        "Bars": f"{report['bars']:,}",
        "Bar size": report["bar_size"],
        "Bars a year": f"{report['periods_per_year']:,.1f}",
        "Range": f"{report['first']} to {report['last']}",
        "Last close": f"{report['last_close']:,.10g}",
    }
    if not report["repairs"]:
        facts["Repairs"] = "none"
    print_line(report["source"])
    for label, fact in [*facts.items(), *(("Note", note) for note in report["notes"])]:
        print_line(f"  {label:<12} {fact}")


def show_catalogue(catalogue: Mapping[str, Any]) -> None:
    for family, flag in _FAMILY_FLAGS.items():
        print_line(f"{family.capitalize()} ({flag})")
        for entry in catalogue[family]:
            marks = [f" ({mark})" for mark in ("default", "yardstick") if entry.get(mark)]
            print_line(f"  {entry['name']:<13} {entry['summary']}{''.join(marks)}")
            watch = {"watch": entry["watch"]} if "watch" in entry else {}
            if parameters := watch | entry["parameters"]:
                print_line(f"  {'':<13} {_assignments(parameters)}")
        print_line("")
    print_line("For every detector")
    print_line(f"  {_assignments({k: v for k, v in catalogue['signal'].items() if k != 'watch'})}")
    print_line(f"  watch is one of: {', '.join(catalogue['inputs'])}")
    print_line("For every model")
    print_line(f"  {_assignments(catalogue['direction_signal'])}")
    print_line("For every learner")
    print_line(f"  {_assignments(catalogue['forecast_signal'])}")
    print_line("")
    print_line("Change a parameter with --set NAME=VALUE.")


def _assignments(parameters: Mapping[str, Any]) -> str:
    return " ".join(f"{name}={_as_typed(value)}" for name, value in parameters.items())


def _as_typed(value: Any) -> str:
    return ",".join(map(_as_typed, value)) if isinstance(value, list) else str(value).lower()
