"""What a comparison returns."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

from driftrader.backtests.comparison.surfaces import Surface
from driftrader.backtests.comparison.view import comparison_view
from driftrader.backtests.experiment.overall import (
    Findings,
    Overall,
    least_p,
    with_a_portfolio,
    without_a_portfolio,
)
from driftrader.backtests.experiment.walk_forward import WalkForward
from driftrader.backtests.reports import output
from driftrader.backtests.reports.reportable import Reportable
from driftrader.backtests.reports.shared_notes import as_records, describe_skipped, merged_notes
from driftrader.backtests.reports.view import View
from driftrader.backtests.reports.wording import as_text
from driftrader.backtests.simulation.rows.row import BUY_AND_HOLD
from driftrader.data_feeds import PriceData
from driftrader.data_feeds.notes import Note, as_notes
from driftrader.data_feeds.times import format_time

_SHOWN = ["total_return", "sharpe", "max_drawdown", "trades", "p_sharpe", "p_alpha"]
_OF_A_PORTFOLIO = ("portfolio_rows.csv", "portfolio_equity.csv")
_FEW_MARKETS = 3
# A table's JSON is the same whether or not it was resumed, so these notes stand only at the top.
_OF_A_CHECKPOINT = ("done_again", "resumed")
_STRESS_IN_JSON = Note.routine(
    "stress_in_json", "--stress is of each market's own leader, under `tables` in --json."
)
_P_VALUES = ("p_best", "p_best_sharpe", "p_best_alpha")


@dataclass(frozen=True, repr=False, eq=False)
class Ranking:
    """The comparison on one market, or on the portfolio of several.

    Attributes:
        name: The file's, told apart from the others'.
        rows: Best first, buy-and-hold among them. docs/reference/compare.md lists the columns.
        details: Each row's `parameters`, and its `regimes` and own `notes` as `run` reports them.
        equity: A column for each row, over the window.
        regimes: The same, of the labels of the rows that have their own.
        p_best: The chance of so large a best lead in mean return if no row had one. None if
            luck was not tested.
        left_out, failed: The reason for each row that could not warm up, or raised an error.
        resumed: How many rows were read from the checkpoint.
        benchmark: The name of the row that the others stand beside.
        leader: That of the best row that is no benchmark. `steady` and `stress` are its.
        p_best_sharpe, p_best_alpha: As `p_best`, for the Sharpe ratio and for timing. Where one is
            None, `undefined` says why.
        regime_names: For a row of given labels, what each number in `regimes` stands for.
        regimes_from: The name of the series that the detectors read.
        benchmark_holds: The weights at which buy-and-hold buys its feeds.
        answer, verdict: What it all comes to in one sentence, and a line for each question.
        detectable_alpha: The yearly gain from timing that a typical row would usually have shown.
        expected_sharpe: The ratio to expect from picking the row that has the best one.
        tuning: With a grid over a strategy of your own, its sets against buy-and-hold.
        vol_target: The metrics of the strategy `vol-target`, which is no row.
        bear_shares: For a portfolio, the share of its markets that each row labelled bear.
    """

    name: str
    rows: pd.DataFrame
    details: dict[str, dict[str, Any]]
    equity: pd.DataFrame
    regimes: pd.DataFrame
    p_best: float | None
    verdict: str
    walk_forward: WalkForward | None
    left_out: dict[str, str]
    failed: dict[str, str]
    resumed: int
    periods_per_year: float
    data: PriceData
    notes: list[Note]
    benchmark: str = BUY_AND_HOLD
    leader: str | None = None
    p_best_sharpe: float | None = None
    p_best_alpha: float | None = None
    undefined: str | None = None
    steady: dict[str, Any] | None = None
    steady_equity: "pd.Series[float] | None" = None
    stress: list[dict[str, Any]] | None = None
    regime_names: dict[str, dict[int, str]] = field(default_factory=dict)
    regimes_from: str = ""
    benchmark_holds: dict[str, float] = field(default_factory=dict)
    answer: str = ""
    detectable_alpha: float | None = None
    expected_sharpe: float | None = None
    tuning: dict[str, Any] | None = None
    vol_target: dict[str, Any] | None = None
    vol_target_equity: "pd.Series[float] | None" = None
    bear_shares: pd.DataFrame = field(default_factory=pd.DataFrame)
    _findings: Findings = field(default_factory=lambda: Findings([]))
    _surfaces: list[Surface] = field(default_factory=list)

    def to_dict(self) -> dict[str, Any]:
        records = self.rows.reset_index().to_dict("records")
        rows = {row["name"]: row | self.details[row["name"]] for row in records}
        return {
            "name": self.name,
            "data": self.data.to_dict(),
            "start": format_time(self.equity.index[0]),
            "end": format_time(self.equity.index[-1]),
            "periods_per_year": self.periods_per_year,
            "benchmark": rows[self.benchmark],
            "regimes_from": self.regimes_from,
            "benchmark_holds": self.benchmark_holds,
            "leader": self.leader,
            "steady": self.steady,
            "vol_target": self.vol_target,
            **({} if self.stress is None else {"stress": self.stress}),
            **{key: getattr(self, key) for key in _P_VALUES},
            "detectable_alpha": self.detectable_alpha,
            "expected_sharpe": self.expected_sharpe,
            "tuning": self.tuning,
            "undefined": self.undefined,
            "answer": self.answer,
            "verdict": self.verdict,
            "rows": list(rows.values()),
            "walk_forward": self.walk_forward and self.walk_forward.to_dict(),
            "left_out": as_records(self.left_out),
            "failed": as_records(self.failed),
            "notes": [note for note in as_notes(self.notes) if note.kind not in _OF_A_CHECKPOINT],
        }


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(Reportable):
    """A `Ranking` for each market, in `tables`.

    Attributes:
        portfolio: For several markets, a table of each row's accounts in equal parts. Its rows
            also have `markets_ahead`, and its tests of timing are pooled.
        skipped: The reason for each market that was left out.

    >>> from driftrader.backtests import compare
    >>> compare(detectors="sma", luck=False).tables[0].benchmark
    'buy-and-hold'
    """

    _COMMAND = "compare"
    _FILES = ["rows.csv", "equity.csv"]
    _NOTES_FIRST = True

    tables: list[Ranking]
    settings: dict[str, Any]
    portfolio: Ranking | None = None
    skipped: dict[str, str] = field(default_factory=dict)
    _title: str = ""
    _common_notes: list[Note] = field(default_factory=list)
    _folder_notes: list[Note] = field(default_factory=list, init=False, repr=False, compare=False)

    @property
    def rows(self) -> pd.DataFrame:
        """The one file's, or for several all of theirs, by `file` and `name`."""
        if len(self.tables) == 1:
            return self.tables[0].rows
        return pd.concat({table.name: table.rows for table in self.tables}, names=["file"])

    @cached_property
    def average_ranks(self) -> pd.DataFrame:
        """Of the rows that every file has, ranked among themselves, and how often each is ahead of
        buy-and-hold."""
        ranks = pd.concat(
            [table.rows["rank"] for table in self.tables], axis=1, join="inner"
        ).rank()
        ahead = (ranks < ranks.loc[self.tables[0].benchmark]).sum(axis=1)
        averages = pd.DataFrame({"average_rank": ranks.mean(axis=1), "ahead": ahead})
        return averages.sort_values("average_rank", kind="stable")

    @property
    def p_best(self) -> float | None:
        """For several files, the least times their number: each file was one more try."""
        return self._over_all_files("p_best")

    @property
    def p_best_sharpe(self) -> float | None:
        return self._over_all_files("p_best_sharpe")

    @property
    def p_best_alpha(self) -> float | None:
        return self._over_all_files("p_best_alpha")

    def _over_all_files(self, key: str) -> float | None:
        return least_p([getattr(table, key) for table in self.tables])

    @property
    def answer(self) -> str:
        return self._overall.answer

    @property
    def verdict(self) -> str:
        return self._overall.verdict

    @cached_property
    def _overall(self) -> Overall:
        found = {table.name: table._findings for table in self.tables}
        if self.portfolio:
            return with_a_portfolio(self.portfolio._findings, found)
        first = self.tables[0]
        if len(self.tables) == 1:
            return Overall(first.answer, first.verdict)
        ahead = self.average_ranks["ahead"]
        top = str(ahead.index[0])
        return without_a_portfolio(found, top, first.benchmark, ahead[top])

    @property
    def has_failures(self) -> bool:
        return any(table.failed for table in self.tables)

    @property
    def notes(self) -> list[Note]:
        return self._notes + self._folder_notes

    @cached_property
    def _notes(self) -> list[Note]:
        notes = describe_skipped(self.skipped) + self._common_notes
        if len(self.tables) == 1:
            return notes + self.tables[0].notes
        if self.settings["stress"] and self._shows_only_the_portfolio:
            notes.append(_STRESS_IN_JSON)
        of_markets = merged_notes({table.name: table.notes for table in self.tables})
        return notes + (self.portfolio.notes if self.portfolio else []) + of_markets

    @property
    def _shows_only_the_portfolio(self) -> bool:
        return self.portfolio is not None and len(self.tables) > _FEW_MARKETS

    def to_dict(self) -> dict[str, Any]:
        """The object that `driftrader compare --json` prints."""
        tables = [table.to_dict() for table in self.tables]
        averages = self.average_ranks.reset_index().to_dict("records")
        overall = {
            "start": min(table["start"] for table in tables),
            "end": max(table["end"] for table in tables),
            "benchmark": None,
            **{key: getattr(self, key) for key in _P_VALUES},
            "answer": self.answer,
            "verdict": self.verdict,
            "rows": [{"file": table["name"], **row} for table in tables for row in table["rows"]],
        }
        contents = {
            **(tables[0] if len(tables) == 1 else overall),
            "tables": tables,
            "portfolio": self.portfolio and self.portfolio.to_dict(),
            "skipped": as_records(self.skipped),
            "average_ranks": averages,
            "settings": self.settings,
            "notes": self.notes,
        }
        return output.document(self._COMMAND, contents)

    def _file_names(self) -> Sequence[str]:
        return [*self._FILES, *(_OF_A_PORTFOLIO if self.portfolio else ())]

    def _tables(self) -> Iterable[output.Tabular]:
        yield pd.concat(_with_file(one.rows, one.name) for one in self.tables)
        yield self._equity_in_parts()
        if self.portfolio:
            yield from (self.portfolio.rows, self.portfolio.equity)

    def _equity_in_parts(self) -> Iterator[pd.DataFrame]:
        columns = list(dict.fromkeys(name for one in self.tables for name in one.equity))
        for one in self.tables:
            yield _with_file(one.equity.reindex(columns=columns), one.name)

    def _lasting_notes(self) -> list[Note]:
        return self._folder_notes

    def _is_finding(self) -> bool:
        return self.has_failures or bool(self.skipped)

    def _view(self) -> View:
        return comparison_view(self)

    def __repr__(self) -> str:
        shown = [] if self._shows_only_the_portfolio else self.tables
        parts = [as_text(one.name, one.rows[_SHOWN], [one.answer, one.verdict]) for one in shown]
        said = [self.answer, self.verdict]
        if self.portfolio:
            parts.append(
                as_text("Portfolio", self.portfolio.rows[[*_SHOWN, "markets_ahead"]], said)
            )
        elif len(self.tables) > 1:
            parts.append(as_text("All files", self.average_ranks, said))
        return "\n\n".join([*parts, *self.notes])


def _with_file(table: pd.DataFrame, name: str) -> pd.DataFrame:
    return pd.concat([pd.Series(name, table.index, name="file"), table], axis=1)
