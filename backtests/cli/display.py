"""Results as text for people."""

from collections.abc import Mapping
from typing import Any

from driftrader.backtests.cli.tables import COUNT, PERCENT, RATIO, figure, print_line, print_table

_METRICS = {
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
    settings = result["settings"]
    print_line(result["data"]["source"])
    print_line(
        f"{result['start']} to {result['end']}, {result['periods_per_year']:,.0f} bars a year, "
        f"cash {settings['cash']:,.12g}, costs {settings['cost_bps']:g} bps"
    )
    if result["ruined"]:
        print_line(f"Ruin: equity reached zero on {result['end']}.")
    if rejected := result["orders"]["rejected"]:
        print_line(f"Orders rejected: {rejected:,}.")
    print_table(
        ["", result["name"], "buy-and-hold"],
        (
            [label, *(figure(result[side][key], form) for side in ("strategy", "benchmark"))]
            for key, (label, form) in _METRICS.items()
        ),
    )
    print_table(
        [f"Regime ({settings['signal']['detector']})", *(c[0] for c in _REGIME_COLUMNS.values())],
        (
            [row["regime"], *(figure(row[key], c[1]) for key, c in _REGIME_COLUMNS.items())]
            for row in result["regimes"]
        ),
    )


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
    print_line("")
    print_line("Change a parameter with --set NAME=VALUE.")


def _assignments(parameters: Mapping[str, Any]) -> str:
    return " ".join(f"{name}={_as_typed(value)}" for name, value in parameters.items())


def _as_typed(value: Any) -> str:
    return ",".join(map(_as_typed, value)) if isinstance(value, list) else str(value).lower()
