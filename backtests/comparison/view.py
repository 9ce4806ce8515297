"""The view of `compare`."""

from collections.abc import Iterator, Mapping
from functools import partial
from itertools import groupby
from typing import TYPE_CHECKING, Any

from driftrader.backtests.comparison.charts import chart_sections
from driftrader.backtests.reports.tables import (
    COUNT,
    PERCENT,
    RATIO,
    Cell,
    Interval,
    Table,
    table_of,
)
from driftrader.backtests.reports.view import Section, View
from driftrader.backtests.reports.wording import describe_window

if TYPE_CHECKING:
    from driftrader.backtests.comparison.result import Comparison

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
_LEAD = ("sharpe_lead_low", "sharpe_lead", "sharpe_lead_high")
_CAPTION = (
    "Click a heading to sort. Bull, Flat and Bear are the profit made in each regime. A Sharpe "
    "lead over buy-and-hold whose interval crosses the upright line cannot be told from zero."
)


def comparison_view(result: "Comparison") -> View:
    summary = result.to_dict()
    tables, settings = summary["tables"], summary["settings"]
    heading: list[Any] = [tables[0]["name"], describe_window(tables[0], settings)]
    sections = [Section("Ranking", _blocks(tables[0]), _CAPTION)]
    if len(tables) > 1:
        heading = [lambda: ", ".join(one["name"] for one in tables)]
        sections = [
            Section(
                one["name"],
                [describe_window(one, settings), *_blocks(one)],
                _CAPTION,
                [one["verdict"]],
                is_announced=True,
            )
            for one in tables
        ]
        averages = table_of(f"All {len(tables)} files", "name", _AVERAGES, summary["average_ranks"])
        sections.append(Section("Average ranks", [averages]))
    title = f"Comparison by {settings['rank_by'].replace('_', ' ')}"
    return View(
        title, heading, [*sections, partial(chart_sections, result.tables)], [result.verdict]
    )


def _blocks(table: Mapping[str, Any]) -> list[Table | str]:
    blocks: list[Table | str] = [_ranking_table(table)]
    if walked := table["walk_forward"]:
        blocks += _walk_forward_parts(walked)
    if table["failed"]:
        blocks.append(f"Rows that failed: {len(table['failed']):,}. The notes say why.")
    return blocks


def _ranking_table(table: Mapping[str, Any]) -> Table:
    rows, width = table["rows"], len(str(len(table["rows"])))
    names = (f"{row['rank']:>{width}} {row['name']}{' (ruin)' * row['ruined']}" for row in rows)
    shown = (
        row | {"name": Cell(name, row["rank"]), "interval": interval}
        for row, name, interval in zip(rows, names, _intervals(rows), strict=True)
    )
    return table_of("Rank", "name", _COLUMNS | ({} if table["p_best"] is None else _LUCK), shown)


def _intervals(rows: list[Mapping[str, Any]]) -> Iterator[Cell | None]:
    """Each is drawn beside its figures, all on one scale."""
    leads = [[row[key] for key in _LEAD] for row in rows]
    ends = [0.0, *(value for lead in leads if None not in lead for value in lead)]
    least, width = min(ends), (max(ends) - min(ends)) or 1.0
    for lead in leads:
        if None in lead:
            yield None
        else:
            drawn = Interval(*(round(100 * (one - least) / width, 1) for one in (*lead, 0)))
            yield Cell(f"{lead[0]:+z.2f} to {lead[2]:+z.2f}", lead[1], interval=drawn)


def _walk_forward_parts(walked: Mapping[str, Any]) -> list[Table | str]:
    sides = [
        walked["strategy"] | {"name": "best so far" + " (ruin)" * walked["ruined"]},
        walked["benchmark"] | {"name": "buy-and-hold"},
    ]
    spells = groupby(walked["picks"], key=lambda pick: pick["name"])
    picks = ", ".join(f"{name} from {next(group)['time'][:4]}" for name, group in spells)
    title = f"Walk forward, from {walked['start']}"
    return [table_of(title, "name", _METRICS, sides), f"It followed {picks}.", ""]
