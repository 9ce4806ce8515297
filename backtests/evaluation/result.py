"""What an evaluation returns."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from driftrader.backtests.evaluation.scoring import WINDOW
from driftrader.backtests.evaluation.view import evaluation_view
from driftrader.backtests.reports import output
from driftrader.backtests.reports.reportable import Reportable
from driftrader.backtests.reports.view import View
from driftrader.backtests.reports.wording import as_text
from driftrader.data_feeds.labelled import LabelledData
from driftrader.data_feeds.notes import Note


@dataclass(frozen=True, repr=False, eq=False)
class Evaluation(Reportable):
    """Classifiers on one stream.

    Attributes:
        runs: The figures of each run, indexed by model. A model without a seed runs once.
        windows: Each model's error in each 500 rows, as a mean over its runs.
        counters: Each model's own counts, as means over its runs.
        tests: With enough runs, a row for each pair of models.
        z_tests: A row for each pair of models, with the Z test between their accuracies.
        ensemble_sizes: For each ICM ensemble, what subsets of its members scored in its first run.
        evidence: For each ICM model, the logarithm of its martingale after each row of that run.
        drifts: As `windows`, of the drifts that each model counted, if it counts them.

    >>> from driftrader.backtests import evaluate
    >>> round(evaluate("sea", "majority", samples=500).majority_accuracy, 2)
    0.68
    """

    _COMMAND = "evaluate"
    _FILES = ["runs.csv", "windows.csv"]

    runs: pd.DataFrame
    windows: pd.DataFrame
    counters: dict[str, dict[str, float]]
    tests: pd.DataFrame
    data: LabelledData
    settings: dict[str, Any]
    notes: list[Note]
    z_tests: pd.DataFrame = field(default_factory=pd.DataFrame)
    ensemble_sizes: dict[str, pd.DataFrame] = field(default_factory=dict)
    evidence: pd.DataFrame = field(default_factory=pd.DataFrame)
    drifts: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def summary(self) -> pd.DataFrame:
        """Each model's mean figures."""
        return self.runs.drop(columns="seed").groupby("model", sort=False).mean()

    @property
    def majority_accuracy(self) -> float:
        """That of always naming the stream's most frequent class, known in hindsight."""
        return float(self.data.labels.value_counts(normalize=True).max())

    def to_dict(self) -> dict[str, Any]:
        """The object that `driftrader evaluate --json` prints."""
        errors = (1 - self.runs["accuracy"]).groupby("model")
        spread = errors.agg(["mean", "median", "var", "max", "min"])
        rows = [
            {
                "model": name,
                **figures.to_dict(),
                "runs": errors.size()[str(name)],
                "error": spread.loc[str(name)].to_dict(),
                "counters": self.counters[str(name)],
                "windowed_error": self.windows[name].tolist(),
            }
            for name, figures in self.summary.iterrows()
        ]
        data = self.data
        contents = {
            "data": {
                "source": data.source,
                "sha256": data.sha256,
                "features": list(data.features.columns),
                "classes": data.labels.value_counts().to_dict(),
            },
            "samples": len(data.labels),
            "majority_class": data.labels.value_counts().idxmax(),
            "majority_accuracy": self.majority_accuracy,
            "window": WINDOW,
            "rows": rows,
            "tests": self.tests.to_dict("records"),
            "z_tests": self.z_tests.to_dict("records"),
            "ensemble_sizes": {
                name: sizes.to_dict("records") for name, sizes in self.ensemble_sizes.items()
            },
            "settings": self.settings,
            "notes": self.notes,
        }
        return output.document(self._COMMAND, contents)

    def _tables(self) -> Iterable[pd.DataFrame]:
        return self.runs, self.windows

    def _view(self) -> View:
        return evaluation_view(self)

    def __repr__(self) -> str:
        title = f"{self.data.source}: the majority class has {self.majority_accuracy:.2%}"
        return as_text(title, self.summary, self.notes)
