"""The report of `compare`."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from driftrader.backtests.cli import comparison_display as display
from driftrader.backtests.cli.display import describe_window
from driftrader.backtests.comparison.candidates import BUY_AND_HOLD
from driftrader.backtests.comparison.result import Comparison, Ranking
from driftrader.backtests.reports import charts, traces
from driftrader.backtests.reports.grids import blocks, grid
from driftrader.backtests.reports.page import Grid, Interval, Page, Section
from driftrader.backtests.reports.signal_charts import MERGED, REGIME_COLOURS
from driftrader.detectors.base import REGIME_NAMES

# For the whole page, shared out among its files and rows.
_LEADERS_POINTS, _OTHERS_POINTS, _SPELLS = 45_000, 30_000, 60_000
_FEWEST = 50  # Points or spells for one row, however many rows there are.
_LEAD = ("sharpe_lead_low", "sharpe_lead", "sharpe_lead_high")


def comparison_page(result: Comparison) -> Page:
    summary, files = result.to_dict(), len(result.tables)
    sections = []
    if files > 1:
        sections.append(Section("Average ranks", [grid(display.average_table(summary))]))
    for ranking, table in zip(result.tables, summary["tables"], strict=True):
        first, *rest = _sections(ranking, table, files)
        if files > 1:
            window = describe_window(table, summary["settings"])
            first = replace(first, caption=f"{window}. {first.caption}", verdict=ranking.verdict)
            first, *rest = (replace(s, title=f"{ranking.name}: {s.title}") for s in (first, *rest))
        sections += [first, *rest]
    subtitles = [", ".join(ranking.name for ranking in result.tables)]
    if files == 1:
        subtitles.append(describe_window(summary, summary["settings"]))
    title = f"Comparison by {result.settings['rank_by'].replace('_', ' ')}"
    return Page(title, subtitles, summary, [result.verdict], sections)


def _sections(ranking: Ranking, table: Mapping[str, Any], files: int) -> Iterator[Section]:
    caption = "Click a heading to sort. Bull, Flat and Bear are the profit made in each regime."
    if ranking.p_best is not None:
        caption += (
            " The Sharpe lead is over buy-and-hold: one whose interval crosses the upright line "
            "cannot be told from zero."
        )
    yield Section("Ranking", [_ranking_grid(table)], caption)
    yield _equity_section(ranking.equity, files)
    if walked := ranking.walk_forward:
        most = _share(_LEADERS_POINTS, 4 * files)
        curves = [
            *charts.equity_lines(
                BUY_AND_HOLD.name, walked.equity["benchmark"], most, color=traces.GREY
            ),
            *charts.equity_lines("best so far", walked.equity["strategy"], most, color=traces.BLUE),
        ]
        chart = charts.timeline(curves, walked.equity.index, charts.LOG_AXIS)
        yield Section(
            "Walk forward",
            [chart, *blocks(display.walk_forward_parts(table["walk_forward"]))],
            "One account that follows, each year, the row that had done best until then."
            + charts.describe_thinning(len(walked.equity), most),
        )
    if len(ranking.regimes.columns):
        kinds = {float(kind): (name, REGIME_COLOURS[kind]) for kind, name in REGIME_NAMES.items()}
        most = min(traces.MOST_SPELLS, _share(_SPELLS, files * ranking.regimes.shape[1]))
        chart, merged = charts.lanes(ranking.regimes, ranking.regimes.index[-1], kinds, most)
        caption = f"Each detector's label as it was known at the time.{MERGED * merged}"
        yield Section("Regimes", [chart], caption)


def _share(budget: int, among: int) -> int:
    return min(traces.MOST_POINTS, max(_FEWEST, budget // max(1, among)))


def _ranking_grid(table: Mapping[str, Any]) -> Grid:
    """With each interval drawn beside its figures, all on one scale."""
    ranked, rows = grid(display.ranking_table(table)), table["rows"]
    leads = [[row[key] for key in _LEAD] for row in rows]
    ends = [0.0, *(value for lead in leads if None not in lead for value in lead)]
    least, width = min(ends), (max(ends) - min(ends)) or 1.0
    for cells, row, lead in zip(ranked.rows, rows, leads, strict=True):
        cells[0] = cells[0]._replace(sorts_as=row["rank"])
        if None not in lead:
            interval = Interval(*(round(100 * (one - least) / width, 1) for one in (*lead, 0)))
            column = ranked.header.index(display.INTERVAL)
            cells[column] = cells[column]._replace(sorts_as=row["sharpe_lead"], interval=interval)
    header = ["Rank", *ranked.header[1:]]
    order = list(range(len(header)))
    if display.INTERVAL in header:  # The tests of luck go beside the Sharpe ratio, in view.
        split, luck = header.index("Sharpe") + 1, header.index(display.INTERVAL)
        order = order[:split] + order[luck:] + order[split:luck]
    return Grid([header[i] for i in order], [[cells[i] for i in order] for cells in ranked.rows])


def _equity_section(equity: pd.DataFrame, files: int) -> Section:
    names = [str(name) for name in equity if name != BUY_AND_HOLD.name]
    leaders, others = names[: len(traces.COLOURS)], names[len(traces.COLOURS) :]
    most = _share(_LEADERS_POINTS, files * (len(leaders) + 1))
    few = min(most, _share(_OTHERS_POINTS, files * len(others)))
    curves = [
        trace | {"showlegend": False}
        for name in others
        for trace in charts.equity_lines(name, equity[name], few, color=traces.PALE, width=0.8)
    ]
    for number, name in enumerate(leaders):
        curves += charts.equity_lines(name, equity[name], most, color=traces.colour_of(number))
    curves += charts.equity_lines(
        BUY_AND_HOLD.name, equity[BUY_AND_HOLD.name], most, color=traces.INK
    )
    caption = "After costs, on a log scale."
    if others:
        caption += f" The best {len(leaders)} are in colour. Point at a grey line for its name."
    caption += charts.describe_thinning(len(equity), few if others else most)
    return Section("Equity", [charts.timeline(curves, equity.index, charts.LOG_AXIS, 460)], caption)
