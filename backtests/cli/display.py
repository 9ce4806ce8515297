"""Results as text for people."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from driftrader.backtests.cli.terminal import printable

_PERCENT, _RATIO, _COUNT = "z,.2%", "z,.2f", "z,.0f"
_METRICS = {
    "total_return": ("Total return", _PERCENT),
    "annual_return": ("Yearly return", _PERCENT),
    "volatility": ("Volatility", _PERCENT),
    "sharpe": ("Sharpe", _RATIO),
    "sortino": ("Sortino", _RATIO),
    "calmar": ("Calmar", _RATIO),
    "max_drawdown": ("Maximum drawdown", _PERCENT),
    "alpha": ("Alpha", _PERCENT),
    "beta": ("Beta", _RATIO),
    "time_in_market": ("Time in the market", _PERCENT),
    "trades": ("Trades", _COUNT),
    "turnover": ("Turnover (x equity)", "z,.1f"),
    "costs_paid": ("Costs paid", _RATIO),
    "final_equity": ("Final equity", _RATIO),
}
_REGIME_COLUMNS = {
    "bars": ("Bars", _COUNT),
    "spells": ("Spells", _COUNT),
    "pnl": ("Strategy's profit", _RATIO),
    "market_return": ("Market's return", _PERCENT),
}
_RULE = box.Box("    \n    \n -- \n    \n    \n    \n    \n    \n", ascii=True)


def show_run(result: Mapping[str, Any]) -> None:
    settings = result["settings"]
    _print(result["data"]["source"])
    _print(
        f"{result['start']} to {result['end']}, {result['periods_per_year']:,.0f} bars a year, "
        f"cash {settings['cash']:,.12g}, costs {settings['cost_bps']:g} bps"
    )
    if result["ruined"]:
        _print(f"Ruin: equity reached zero on {result['end']}.")
    if rejected := result["orders"]["rejected"]:
        _print(f"Orders rejected: {rejected:,}.")
    _print_table(
        ["", result["name"], "buy-and-hold"],
        (
            [label, *(_figure(result[side][key], form) for side in ("strategy", "benchmark"))]
            for key, (label, form) in _METRICS.items()
        ),
    )
    _print_table(
        [f"Regime ({settings['signal']['detector']})", *(c[0] for c in _REGIME_COLUMNS.values())],
        (
            [row["regime"], *(_figure(row[key], c[1]) for key, c in _REGIME_COLUMNS.items())]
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
    _print(report["source"])
    for label, fact in [*facts.items(), *(("Note", note) for note in report["notes"])]:
        _print(f"  {label:<12} {fact}")


def show_catalogue(catalogue: Mapping[str, Any]) -> None:
    for family, flag in (("detectors", "--detector"), ("strategies", "--strategy")):
        _print(f"{family.capitalize()} ({flag})")
        for entry in catalogue[family]:
            marks = [f" ({mark})" for mark in ("default", "yardstick") if entry.get(mark)]
            _print(f"  {entry['name']:<13} {entry['summary']}{''.join(marks)}")
            watch = {"watch": entry["watch"]} if "watch" in entry else {}
            if parameters := watch | entry["parameters"]:
                _print(f"  {'':<13} {_assignments(parameters)}")
        _print("")
    _print("For every detector")
    _print(f"  {_assignments({k: v for k, v in catalogue['signal'].items() if k != 'watch'})}")
    _print(f"  watch is one of: {', '.join(catalogue['inputs'])}")
    _print("")
    _print("Change a parameter with --set NAME=VALUE.")


def _assignments(parameters: Mapping[str, Any]) -> str:
    return " ".join(f"{name}={str(value).lower()}" for name, value in parameters.items())


def _figure(value: float | None, form: str) -> str:
    return "n/a" if value is None else format(value, form)


def _print(line: str) -> None:
    print(printable(line))


def _print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    table = Table(box=_RULE, show_edge=False, pad_edge=False)
    for position, title in enumerate(header):
        table.add_column(Text(printable(title)), justify="right" if position else "left")
    for row in rows:
        table.add_row(*map(Text, row))
    _print("")
    # Wider than any table: a narrow terminal may wrap a line, but must not cut a figure short.
    Console(width=1000).print(table)
