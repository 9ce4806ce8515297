"""A comparison as text for people."""

from collections.abc import Mapping
from itertools import groupby
from typing import Any

from driftrader.backtests.cli.display import describe_window
from driftrader.backtests.cli.tables import COUNT, PERCENT, RATIO, figure, print_columns, print_line

_SHARE = "z,.0%"
_METRICS = {
    "total_return": ("Return", "z,.1%"),
    "annual_return": ("Yearly", PERCENT),
    "sharpe": ("Sharpe", RATIO),
    "max_drawdown": ("Drawdown", _SHARE),
    "time_in_market": ("Invested", _SHARE),
    "trades": ("Trades", COUNT),
}
_COLUMNS = _METRICS | {
    "alarms": ("Alarms", COUNT),
    "bull_pnl": ("Bull", COUNT),
    "flat_pnl": ("Flat", COUNT),
    "bear_pnl": ("Bear", COUNT),
}
_LUCK = {"interval": ("Sharpe lead, 95%", "s"), "p_timing": ("p timing", ".3f")}
_AVERAGES = {
    "average_rank": ("Average rank", ".1f"),
    "ahead": ("Files ahead of buy-and-hold", COUNT),
}


def show_comparison(result: Mapping[str, Any]) -> None:
    tables = result["tables"]
    for number, table in enumerate(tables):
        if number:
            print_line("")
        _show_table(table, result["settings"])
    if len(tables) > 1:
        print_columns(f"All {len(tables)} files", "name", _AVERAGES, result["average_ranks"])
        print_line("")
        print_line(result["verdict"])


def _show_table(table: Mapping[str, Any], settings: Mapping[str, Any]) -> None:
    print_line(table["name"])
    print_line(describe_window(table, settings))
    width = len(str(len(table["rows"])))
    rows = (
        row
        | {
            "name": f"{row['rank']:>{width}} {row['name']}{' (ruin)' * row['ruined']}",
            "interval": _interval(row),
        }
        for row in table["rows"]
    )
    print_columns("", "name", _COLUMNS | ({} if table["p_best"] is None else _LUCK), rows)
    if walked := table["walk_forward"]:
        sides = [
            walked["strategy"] | {"name": "best so far"},
            walked["benchmark"] | {"name": "buy-and-hold"},
        ]
        print_columns(f"Walk forward, from {walked['start']}", "name", _METRICS, sides)
        spells = groupby(walked["picks"], key=lambda pick: pick["name"])
        picks = ", ".join(f"{name} from {next(group)['time'][:4]}" for name, group in spells)
        print_line("")
        print_line(f"It followed {picks}.")
    print_line("")
    if table["failed"]:
        print_line(f"Rows that failed: {len(table['failed']):,}. The notes say why.")
    print_line(table["verdict"])


def _interval(row: Mapping[str, Any]) -> str | None:
    if row["sharpe_lead_low"] is None:
        return None
    return " to ".join(figure(row[end], "+z.2f") for end in ("sharpe_lead_low", "sharpe_lead_high"))
