"""The charts of `compare`."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import pandas as pd

from driftrader.backtests.comparison.surfaces import surface_sections
from driftrader.backtests.reports import charts, traces
from driftrader.backtests.reports.signal_charts import MERGED, regime_colours
from driftrader.backtests.reports.view import Section
from driftrader.backtests.reports.wording import STEADY
from driftrader.backtests.simulation.rows.row import BUY_AND_HOLD
from driftrader.detectors.base import REGIME_NAMES
from driftrader.signals.labels import label_names
from driftrader.strategies.registry import VOL_TARGET

if TYPE_CHECKING:
    from driftrader.backtests.comparison.result import Ranking

# For the whole page, shared out among its files and rows.
_LEADERS_POINTS, _OTHERS_POINTS, _SPELLS = 45_000, 30_000, 60_000
_FEWEST = 50  # Points or spells for one row, however many rows there are.


def chart_sections(tables: list["Ranking"], opening: "Ranking") -> Iterator[Section]:
    """The page has opened with the equity of one of them."""
    for ranking in tables:
        if ranking is not opening:
            yield equity_section(ranking, len(tables))
        for one in _sections(ranking, len(tables)):
            yield replace(one, title=_titled(one.title, ranking, len(tables)))


def grid_sections(ranking: "Ranking", files: int) -> Iterator[Section]:
    for one in surface_sections(ranking._surfaces, ranking.rows["sharpe"][BUY_AND_HOLD]):
        yield replace(one, title=_titled(one.title, ranking, files))


def _titled(title: str, ranking: "Ranking", files: int) -> str:
    return f"{ranking.name}: {title}" if files > 1 else title


def _sections(ranking: "Ranking", files: int) -> Iterator[Section]:
    if walked := ranking.walk_forward:
        most = _share(_LEADERS_POINTS, 4 * files)
        curves = [
            *charts.equity_lines(
                ranking.benchmark, walked.equity["benchmark"], most, color=traces.GREY
            ),
            *charts.equity_lines("best so far", walked.equity["strategy"], most, color=traces.BLUE),
        ]
        chart = charts.timeline(curves, walked.equity.index, charts.LOG_AXIS)
        yield Section(
            "Walk forward",
            [chart],
            "One account that follows, each year, the row that had done best until then."
            + charts.describe_thinning(len(walked.equity), most),
        )
    if len(ranking.regimes.columns):
        labels, kinds = _numbered_alike(ranking)
        most = min(traces.MOST_SPELLS, _share(_SPELLS, files * ranking.regimes.shape[1]))
        chart, merged = charts.lanes(labels, ranking.regimes.index[-1], kinds, most)
        caption = "Each detector's label as it was known at the time."
        if merged:
            caption += MERGED
        yield Section("Regimes", [chart], caption)


def _numbered_alike(ranking: "Ranking") -> tuple[pd.DataFrame, dict[float, tuple[str, str]]]:
    """The labels with one number for each name, and each number's name and colour."""
    given = ranking.regime_names
    names = label_names(
        [*REGIME_NAMES.values(), *(n for own in given.values() for n in own.values())]
    )
    codes, colours = {name: code for code, name in names.items()}, regime_colours(names.values())
    labels = ranking.regimes.copy(deep=False)
    for row, own in given.items():
        labels[row] = labels[row].map({code: codes[name] for code, name in own.items()})
    return labels, {float(code): (name, colours[name]) for code, name in names.items()}


def _share(budget: int, among: int) -> int:
    return min(traces.MOST_POINTS, max(_FEWEST, budget // max(1, among)))


def equity_section(ranking: "Ranking", files: int) -> Section:
    equity, benchmark = ranking.equity, ranking.benchmark
    names = [str(name) for name in equity if name not in (benchmark, BUY_AND_HOLD)]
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
    if benchmark != BUY_AND_HOLD:
        curves += charts.equity_lines(BUY_AND_HOLD, equity[BUY_AND_HOLD], most, color=traces.GREY)
    curves += charts.equity_lines(benchmark, equity[benchmark], most, color=traces.INK)
    if ranking.steady_equity is not None:
        name = f"{STEADY} ({ranking.leader})"
        curves += charts.equity_lines(
            name, ranking.steady_equity, most, color=traces.GREY, dash="dot"
        )
    if ranking.vol_target_equity is not None:
        curves += charts.equity_lines(
            VOL_TARGET, ranking.vol_target_equity, most, color=traces.GREY, dash="dash"
        )
    caption = "After costs, on a log scale."
    if others:
        caption += f" The best {len(leaders)} are in colour. Point at a grey line for its name."
    caption += charts.describe_thinning(len(equity), few if others else most)
    chart = charts.timeline(curves, equity.index, charts.LOG_AXIS, 420)
    return Section(_titled("Equity", ranking, files), [chart], caption)
