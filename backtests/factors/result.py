"""What a factor rotation returns."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from driftrader.backtests.factors.view import factor_view
from driftrader.backtests.factors.window import BENCHMARK
from driftrader.backtests.reports import output
from driftrader.backtests.reports.reportable import Reportable
from driftrader.backtests.reports.view import View
from driftrader.backtests.reports.wording import as_text
from driftrader.data_feeds import FactorData
from driftrader.data_feeds.notes import Note


def alone(factor: str) -> str:
    """The name of the row that holds one factor."""
    return f"{factor} alone"


@dataclass(frozen=True, repr=False, eq=False)
class FactorResult(Reportable):
    """Rotation methods beside the average mix, each factor alone and the market, over one window.

    Attributes:
        name: The method's. With "all", the first one's.
        summary: A row for each metric, and a column for each of those.
        equity: The same columns, at each month's end, from the one before the first month earned.
        picks: For each method, the `factor`, `direction`, `evaluator` and `forecast` of each month
            earned. The last row is the pick for the month after the window.
        trades: A row for each fill of the method `name`, labelled by its month.
        ruined: The columns whose equity reached zero.
        luck, answer, verdict, steady: As for `run`, of the method `name` against the average mix.

    >>> from driftrader.backtests import run_factors
    >>> result = run_factors(start="2016")
    >>> result.name, len(result.picks["pem"])
    ('pem', 16)
    """

    _COMMAND = "factors"
    _FILES = ["bars.csv", "trades.csv", "returns.csv"]

    name: str
    summary: pd.DataFrame
    equity: pd.DataFrame
    picks: dict[str, pd.DataFrame]
    trades: pd.DataFrame
    orders: dict[str, int]
    ruined: list[str]
    data: FactorData
    settings: dict[str, Any]
    notes: list[Note]
    luck: dict[str, Any] = field(default_factory=dict)
    verdict: str = ""
    steady: dict[str, Any] = field(default_factory=dict)
    steady_equity: "pd.Series[float]" = field(default_factory=pd.Series)
    answer: str = ""

    @property
    def returns(self) -> pd.DataFrame:
        """Each column's return in each month earned. NaN after ruin."""
        return (self.equity / self.equity.shift() - 1).iloc[1:]

    @property
    def decades(self) -> pd.DataFrame:
        """The `months` earned in each decade, and each column's sum of returns."""
        returns = self.returns
        grouped = returns.groupby(pd.DatetimeIndex(returns.index).year // 10 * 10)
        sums = grouped.sum(min_count=1)
        return pd.concat([grouped.size().rename("months"), sums], axis=1).rename_axis("decade")

    @property
    def bars(self) -> pd.DataFrame:
        """For each month earned: the pick, its return, and the equity beside the benchmark's."""
        sides = {"equity": self.equity[self.name], "benchmark": self.equity[BENCHMARK]}
        return (
            self.picks[self.name].iloc[:-1].assign(**{"return": self.returns[self.name]}, **sides)
        )

    def to_dict(self) -> dict[str, Any]:
        """The object that `driftrader factors --json` prints."""
        rows = {
            str(name): {"name": name, **output.metrics_as_json(figures)}
            for name, figures in self.summary.items()
        }
        months = self.returns.index
        decades = [
            {
                "decade": decade,
                "months": int(row["months"]),
                "sum_of_returns": row.iloc[1:].to_dict(),
            }
            for decade, row in self.decades.iterrows()
        ]
        upcoming = {name: _by_month(picks.tail(1))[0] for name, picks in self.picks.items()}
        contents = {
            "name": self.name,
            "data": self.data.to_dict(),
            "start": f"{months[0]:%Y-%m}",
            "end": f"{months[-1]:%Y-%m}",
            "months": len(months),
            "strategy": rows[self.name],
            "benchmark": rows[BENCHMARK],
            "rows": [row | {"next": upcoming.get(name)} for name, row in rows.items()],
            "steady": self.steady,
            "luck": self.luck | {"verdict": self.verdict},
            "answer": self.answer,
            "verdict": self.verdict,
            "decades": decades,
            "picks": _by_month(self.bars),
            "next": upcoming[self.name],
            "orders": self.orders,
            "ruined": self.ruined,
            "settings": self.settings,
            "notes": self.notes,
        }
        return output.document(self._COMMAND, contents)

    def _tables(self) -> Iterable[pd.DataFrame]:
        return self.bars, self.trades, self.returns

    def _view(self) -> View:
        return factor_view(self)

    def __repr__(self) -> str:
        months = self.returns.index
        title = f"{self.name}, {months[0]:%Y-%m} to {months[-1]:%Y-%m}"
        return as_text(title, self.summary, [self.answer, self.verdict, *self.notes])


def _by_month(table: pd.DataFrame) -> list[dict[Any, Any]]:
    months = pd.Index(pd.DatetimeIndex(table.index).strftime("%Y-%m"), name="month")
    return table.set_axis(months).reset_index().to_dict("records")
