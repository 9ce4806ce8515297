"""What a study returns."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from driftrader.backtests.reports import output
from driftrader.backtests.reports.reportable import Reportable
from driftrader.backtests.reports.view import View
from driftrader.backtests.reports.wording import as_text
from driftrader.backtests.studies.selection import best_pairs
from driftrader.backtests.studies.view import study_view
from driftrader.data_feeds import PriceData
from driftrader.data_feeds.notes import Note
from driftrader.data_feeds.times import format_time

FIGURES = [
    "mape",
    "mape_std",
    "mean_running_mape",
    "concepts",
    "predictions",
    "seconds",
    "learning_seconds",
    "predicting_seconds",
    "detecting_seconds",
    "runs",
]
_COUNTS = ("concepts", "predictions", "runs")


@dataclass(frozen=True, repr=False, eq=False)
class Study(Reportable):
    """Configurations of learner, detector and input, on one series.

    Attributes:
        rows: One for each configuration, least error first. Figures are means over its runs.
            `status` is "ok", "not applicable" or "failed", and `reason` says why.
        bounds: The paper's `lower` and `upper` bound on the error.
        windows: Each configuration's error in each stretch of bars, in its first run.
        alarms: The times of its alarms, in that run.
        evidence: For each configuration with a martingale, its decimal logarithm after each close
            of that run. NaN where the detector was shown nothing.
        alarm_levels: The evidence at which each of those alarms.

    >>> from driftrader.backtests import study
    >>> study(learners="yc", detectors="minps", start="2018").best["input"].tolist()
    ['data', 'mape']
    """

    _COMMAND = "study"
    _FILES = ["rows.csv", "windows.csv"]

    rows: pd.DataFrame
    bounds: dict[str, float]
    windows: pd.DataFrame
    alarms: dict[str, "pd.Index[Any]"]
    closes: "pd.Series[float]"
    data: PriceData
    settings: dict[str, Any]
    notes: list[Note]
    evidence: pd.DataFrame = field(default_factory=pd.DataFrame)
    alarm_levels: dict[str, float] = field(default_factory=dict)

    @property
    def equivalent(self) -> pd.DataFrame:
        """The rows whose error is at most k times the least."""
        return self.rows[self.rows["equivalent"]]

    @property
    def best(self) -> pd.DataFrame:
        """The pairs of detector and input that are equivalent with every learner that is."""
        return best_pairs(self.equivalent)

    @property
    def failed(self) -> list[str]:
        return list(self.rows.index[self.rows["status"] == "failed"])

    def to_dict(self) -> dict[str, Any]:
        """The object that `driftrader study --json` prints."""
        rows = self.rows.reset_index().to_dict("records")
        for row in rows:  # A mean over runs need not be whole.
            row |= {key: int(row[key]) for key in _COUNTS if float(row[key]).is_integer()}
        contents = {
            "data": self.data.to_dict(),
            "start": format_time(self.closes.index[0]),
            "end": format_time(self.closes.index[-1]),
            "bars": len(self.closes),
            "rows": rows,
            "bounds": self.bounds,
            "equivalent": self.equivalent[["learner", "detector", "input"]].to_dict("records"),
            "best": self.best.to_dict("records"),
            "failed": self.failed,
            "settings": self.settings,
            "notes": self.notes,
        }
        return output.document(self._COMMAND, contents)

    def _tables(self) -> Iterable[pd.DataFrame]:
        return self.rows, self.windows

    def _is_finding(self) -> bool:
        return bool(self.failed)

    def _view(self) -> View:
        return study_view(self)

    def __repr__(self) -> str:
        title = f"{self.data.source}: {len(self.equivalent)} of {len(self.rows)} are equivalent"
        table = self.rows[["mape", "concepts", "predictions", "seconds", "equivalent"]]
        return as_text(title, table, self.notes)
