"""The report of `audit`."""

import pandas as pd

from driftrader.backtests.cli.tables import Table
from driftrader.backtests.lookahead.result import AuditResult
from driftrader.backtests.lookahead.wording import report_lines
from driftrader.backtests.reports import charts, traces
from driftrader.backtests.reports.grids import grid
from driftrader.backtests.reports.page import Chart, Page, Section
from driftrader.backtests.reports.signal_charts import price_axis


def audit_page(result: AuditResult) -> Page:
    summary = result.to_dict()
    source, headline, *details = report_lines(summary)
    # The facts are the indented lines, each a label of one word and then its value.
    facts = [line.split(maxsplit=1) for line in details if line.startswith(" ")]
    advice = [line for line in details if not line.startswith(" ")]
    cuts = [
        [
            cut["time"],
            "open" if cut["at_open"] else "close",
            "yes" if cut["on_decision"] else "no",
            *(", ".join(cut[key]) for key in ("compared", "skipped")),
        ]
        for cut in summary["cuts"]
    ]
    cut_table = Table(["Cut", "After the", "On a decision", "Futures compared", "Skipped"], cuts)
    return Page(
        title=f"Audit of {result.name}",
        subtitles=[source, f"{summary['start']} to {summary['end']}"],
        summary=summary,
        verdict=[headline, *advice],
        is_alarming=not result.passed,
        sections=[
            Section(
                "The first difference" if result.finding else "What was covered",
                [grid(Table([], facts))],
            ),
            Section(
                "Cuts",
                [_cut_chart(result), *([grid(cut_table)] if cuts else [])],
                "At each cut the later prices were replaced, and the strategy was run again.",
            ),
        ],
    )


def _cut_chart(result: AuditResult) -> Chart:
    closes = result.data.bars["close"].loc[: result.end]
    span = closes.index
    at_cuts = closes[span.isin([cut.time for cut in result.cuts])]
    drawn = [
        traces.line("close", closes, color=traces.GREY, width=1.1),
        traces.marks("cuts", at_cuts, span, symbol="diamond", size=9, color=traces.BLUE),
    ]
    if result.finding:
        found: pd.Series[float] = closes[span == result.finding.time]
        cross = {"symbol": "x", "size": 13, "color": traces.VERMILION}
        drawn.append(traces.line("first difference", found) | {"marker": cross})
    return charts.timeline(drawn, span, price_axis(closes))
