"""The view of `compare`."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import TYPE_CHECKING, Any

from driftrader.backtests.comparison.charts import chart_sections, equity_section, grid_sections
from driftrader.backtests.comparison.universe_view import universe_sections
from driftrader.backtests.reports import wording
from driftrader.backtests.reports.output import as_plain
from driftrader.backtests.reports.tables import (
    COUNT,
    PERCENT,
    RATIO,
    Cell,
    Interval,
    Table,
    table_of,
)
from driftrader.backtests.reports.universe_charts import describe_portfolio
from driftrader.backtests.reports.view import Section, View
from driftrader.backtests.reports.wording import P_VALUE, describe_window
from driftrader.backtests.simulation.rows.row import lacks_labels
from driftrader.strategies.registry import VOL_TARGET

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
_LUCK = {"p_sharpe": ("p Sharpe", P_VALUE), "p_alpha": ("p alpha", P_VALUE)}
_LEADS = {
    "interval": ("Sharpe lead, 95%", "s"),
    "p_sharpe": _LUCK["p_sharpe"],
    "timing_alpha": ("Yearly alpha", "+z.1%"),
    "alpha_span": ("95% interval", "s"),
    "p_alpha": _LUCK["p_alpha"],
    "p_timing": ("p timing", P_VALUE),
}
_LABELS = {
    "alarms": ("Alarms", COUNT),
    "bear_share": ("Bear", _SHARE),
    "changes_per_year": ("Changes a year", "z,.1f"),
    "return_gap": ("Return gap", "+z,.0%"),
    "volatility_ratio": ("Volatility ratio", RATIO),
    "dating_accuracy": ("Dating", _SHARE),
}
_AVERAGES = {
    "average_rank": ("Average rank", ".1f"),
    "ahead": ("Files ahead of the benchmark", COUNT),
}
_LEAD = ("sharpe_lead_low", "sharpe_lead", "sharpe_lead_high")
_CAPTION = "Click a heading to sort. Each p counts all the rows that were tried."
_OF_ONE_FILE = "This is of one file alone. Believe the overall verdict, which allows for them all."
_P_TIMING = (
    "The p of timing is the chance that a row's positions would have done as well at other times. "
    "Neither it nor the intervals count the other rows."
)
_LABELS_CAPTION = (
    "The return gap is the market's yearly mean after a bear label, less that after the others, so "
    "a label that foresees falls has one below zero. The volatility ratio compares the two "
    "likewise. Dating is how often the label matched bull and bear markets as they are dated in "
    "hindsight, where a coin would get 50%."
)


def comparison_view(result: "Comparison") -> View:
    settings, portfolio = as_plain(result.settings), result.portfolio
    rankings = [] if result._shows_only_the_portfolio else result.tables
    tables, count = [as_plain(one.to_dict()) for one in rankings], len(rankings) + bool(portfolio)
    parts = _sections if count == 1 else _as_one_of_several
    sections: list[Any] = []
    for ranking, table in zip(rankings, tables, strict=True):
        ranked, *rest = parts(table, settings)
        sections += [ranked, partial(grid_sections, ranking, count), *rest]
    if len(rankings) > 1:
        records = as_plain(result.average_ranks.reset_index().to_dict("records"))
        averages = table_of(f"All {len(rankings)} files", "name", _AVERAGES, records)
        sections.append(Section("Average ranks", [averages]))
    names = ", ".join(one.name for one in rankings)
    if portfolio:
        first, table = portfolio, as_plain(portfolio.to_dict())
        what = describe_portfolio(portfolio._findings.markets, settings["rebalance"])
        heading: list[Any] = [names or result._title, what, describe_window(table, settings)]
        heading += wording.describe_sources(table, settings)
        ranked, *rest = _sections(table, settings)
        if rankings:
            ranked = replace(ranked, title="Portfolio", is_announced=True)
        of_the_page = partial(universe_sections, portfolio, result.tables)
        sections += [ranked, partial(grid_sections, portfolio, count), of_the_page, *rest]
    elif count > 1:
        heading = [lambda: names]
        decisive = result._overall.decisive_file
        first = next((one for one in rankings if one.name == decisive), rankings[0])
    else:
        first, heading = rankings[0], [tables[0]["name"], describe_window(tables[0], settings)]
        heading += wording.describe_sources(tables[0], settings)
    charted = [*([portfolio] if portfolio else []), *rankings]
    return View(
        title=f"Comparison by {settings['rank_by'].replace('_', ' ')}",
        heading=heading,
        alerts=wording.alert_of_skipped(result.skipped),
        answer=result.answer,
        opening=partial(equity_section, first, count),
        verdict=result.verdict.splitlines(),
        sections=[*sections, partial(chart_sections, charted, first)],
    )


def _as_one_of_several(table: Mapping[str, Any], settings: Mapping[str, Any]) -> list[Section]:
    first, *rest = _sections(table, settings)
    sources = wording.describe_sources(table, settings)
    blocks = [describe_window(table, settings), *sources, *first.blocks]
    rest = [replace(one, title=f"{table['name']}: {one.title}") for one in rest]
    opening = replace(first, title=table["name"], blocks=blocks, is_announced=True)
    verdict = [table["answer"], *table["verdict"].splitlines(), _OF_ONE_FILE]
    return [opening, *rest, Section(f"{table['name']}: Verdict", [""], verdict=verdict)]


def _sections(table: Mapping[str, Any], settings: Mapping[str, Any]) -> list[Section]:
    rows, steady = table["rows"], table["steady"]
    ranking: list[Any] = [_ranking_table(table)]
    ranking += [wording.describe_steady(steady, steady["against"])] if steady else []
    if table["vol_target"]:
        ranking.append(_describe_vol_target(table))
    if table["failed"]:
        ranking.append(f"Rows that failed: {len(table['failed']):,}. The notes say why.")
    sections = [Section("Ranking", ranking, _CAPTION)]
    if table["p_best"] is not None:
        last = wording.POOLED if "markets_ahead" in rows[0] else _P_TIMING
        caption = f"{wording.HOW_TO_READ_LUCK} {last}"
        sections.append(Section("Is it luck?", [partial(_lead_table, rows)], caption))
    # Rows that differ only in how they trade have the same labels, which are shown once.
    told = {
        (row["name"].partition(":")[0], str(row["labels"])): row
        for row in reversed(rows)
        if "labels" in row
    }
    kept = {row["name"] for row in told.values()}
    if labelled := [row | row["labels"] for row in rows if row["name"] in kept]:
        blocks: list[Any] = [table_of("Labels", "name", _LABELS, labelled)]
        # Rows with the same regimes hold the same, and are shown once.
        held = {str(row["holdings"]): row for row in reversed(rows) if "holdings" in row}
        for row in reversed(held.values()):
            who = f"Regime ({row['name']})" if "labels" in row["parameters"] else "Regime"
            blocks += wording.holdings_table(row["holdings"], settings, who)
        if "markets_ahead" in rows[0]:
            blocks.insert(1, "The alarms are those of all the markets, and the rest their medians.")
        sections.append(Section("What the labels told", blocks, _LABELS_CAPTION))
    if walked := table["walk_forward"]:
        sections.append(
            Section("Following the leader", _walk_forward_parts(walked, table["benchmark"]["name"]))
        )
    leader: dict[str, Any] = next((row for row in rows if row["name"] == table["leader"]), {})
    rival = next((row for row in rows if row["name"] == leader.get("against")), leader)
    return sections + wording.stress_sections(table["leader"], leader, rival, table.get("stress"))


def _ranking_table(table: Mapping[str, Any]) -> Table:
    rows, width = table["rows"], len(str(len(table["rows"])))
    names = (f"{row['rank']:>{width}} {row['name']}{_mark(row)}" for row in rows)
    shown = [row | {"name": Cell(name, row["rank"])} for row, name in zip(rows, names, strict=True)]
    for name, figures in (("steady", table["steady"]), (VOL_TARGET, table["vol_target"])):
        if figures:
            shown.append(figures | {"name": Cell(f"{'':>{width}} {name}", len(shown) + 1)})
    columns = dict(_METRICS)
    if "markets_ahead" in rows[0]:  # A portfolio's trades are mostly those of its resets.
        del columns["trades"]
        columns["markets_ahead"] = ("Markets ahead", COUNT)
    return table_of("Rank", "name", columns | ({} if table["p_best"] is None else _LUCK), shown)


def _describe_vol_target(table: Mapping[str, Any]) -> str:
    what = f"The plain rival, {VOL_TARGET}, holds less whenever volatility is above 10% a year."
    if (waited := 1 - table["vol_target"]["ready_share"]) > 0:
        what += f" It spent the first {max(waited, 0.01):.0%} of the window warming up, in cash."
    if (ratio := table["vol_target"]["sharpe"]) is None:
        return what
    rows = [row for row in table["rows"] if not (row["ruined"] or row.get("adds_cash"))]
    above = sum(row["sharpe"] is not None and row["sharpe"] > ratio + 1e-9 for row in rows)
    return f"{what} Of the {len(table['rows']):,} ranked rows, {above:,} beat its Sharpe ratio."


def _mark(figures: Mapping[str, Any]) -> str:
    if figures["ruined"]:
        return " (ruin)"
    if figures.get("adds_cash"):
        return " (adds cash)"
    return " (few labels)" if lacks_labels(figures.get("ready_share")) else ""


def _lead_table(rows: list[dict[str, Any]]) -> Table:
    rows = [row for row in rows if row["against"]]
    shown = (
        row | {"interval": interval, "alpha_span": wording.span_of(row, "timing_alpha", "+z.1%")}
        for row, interval in zip(rows, _intervals(rows), strict=True)
    )
    is_pooled = any("markets_ahead" in row for row in rows)
    columns = {key: one for key, one in _LEADS.items() if not (is_pooled and key == "p_timing")}
    return table_of("", "name", columns, shown)


def _intervals(rows: list[dict[str, Any]]) -> Iterator[Cell | None]:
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


def _walk_forward_parts(walked: Mapping[str, Any], benchmark: str) -> list[Table | str]:
    sides = [
        walked["strategy"] | {"name": "best so far" + _mark(walked)},
        walked["benchmark"] | {"name": benchmark},
    ]
    spells = groupby(walked["picks"], key=lambda pick: pick["name"])
    picks = ", ".join(f"{name} from {next(group)['time'][:4]}" for name, group in spells)
    title = f"Walk forward, from {walked['start']}"
    return [table_of(title, "name", _METRICS, sides), f"It followed {picks}."]
