"""A comparison as text for people."""

from collections.abc import Mapping
from itertools import groupby
from typing import Any

from driftrader.backtests.cli.display import describe_window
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
INTERVAL = "Sharpe lead, 95%"
_LUCK = {"interval": (INTERVAL, "s"), "p_timing": ("p timing", ".3f")}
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
        print_parts([average_table(result), "", result["verdict"]])


def _show_table(table: Mapping[str, Any], settings: Mapping[str, Any]) -> None:
    print_parts([table["name"], describe_window(table, settings), ranking_table(table)])
    if walked := table["walk_forward"]:
        print_parts(walk_forward_parts(walked))
    print_line("")
    if table["failed"]:
        print_line(f"Rows that failed: {len(table['failed']):,}. The notes say why.")
    print_line(table["verdict"])


def average_table(result: Mapping[str, Any]) -> Table:
    title = f"All {len(result['tables'])} files"
    return table_of(title, "name", _AVERAGES, result["average_ranks"])


def ranking_table(table: Mapping[str, Any]) -> Table:
    width = len(str(len(table["rows"])))
    rows = (
        row
        | {
            "name": f"{row['rank']:>{width}} {row['name']}{' (ruin)' * row['ruined']}",
            "interval": _interval(row),
        }
        for row in table["rows"]
    )
    return table_of("", "name", _COLUMNS | ({} if table["p_best"] is None else _LUCK), rows)


def walk_forward_parts(walked: Mapping[str, Any]) -> list[Table | str]:
    sides = [
        walked["strategy"] | {"name": "best so far" + " (ruin)" * walked["ruined"]},
        walked["benchmark"] | {"name": "buy-and-hold"},
    ]
    spells = groupby(walked["picks"], key=lambda pick: pick["name"])
    picks = ", ".join(f"{name} from {next(group)['time'][:4]}" for name, group in spells)
    title = f"Walk forward, from {walked['start']}"
    return [table_of(title, "name", _METRICS, sides), "", f"It followed {picks}."]


def _interval(row: Mapping[str, Any]) -> str | None:
    if row["sharpe_lead_low"] is None:
        return None
    return " to ".join(figure(row[end], "+z.2f") for end in ("sharpe_lead_low", "sharpe_lead_high"))
