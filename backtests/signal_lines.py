"""The signal lines of every bar, as a table."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from driftrader.backtests import output
from driftrader.backtests.components import given_values
from driftrader.backtests.errors import BacktestError
from driftrader.backtests.prices import Prices, get_prices
from driftrader.backtests.reports.page import Page
from driftrader.backtests.reports.reportable import Reportable
from driftrader.backtests.window import When, select_range
from driftrader.data_feeds import PriceData
from driftrader.data_feeds.times import day_numbers
from driftrader.detectors.registry import DetectorChoice
from driftrader.detectors.toolkit.progress import Progress, reporting_to
from driftrader.signals import DirectionModel, ForecastModel, RegimeModel
from driftrader.signals.base import require_bars
from driftrader.signals.batch import SignalModel, run_model
from driftrader.signals.predictors.forecasting.registry import LearnerChoice
from driftrader.signals.predictors.registry import ModelChoice

SIGNAL_TABLES = ["signals.csv"]


@dataclass(frozen=True)
class SignalTable(Reportable):
    """`lines` has one row for each bar, NaN during the warm-up. The last is the current signal."""

    lines: pd.DataFrame
    data: PriceData
    settings: dict[str, Any]
    _folder_notes: list[str] = field(default_factory=list, init=False, repr=False, compare=False)

    @property
    def notes(self) -> list[str]:
        return self.data.findings.notes + self._folder_notes

    def to_dict(self) -> dict[str, Any]:
        """The object that `driftrader signals --json` prints."""
        rows = output.for_export(self.lines).reset_index().to_dict("records")
        return self._summary() | output.document("signals", {"rows": rows})

    def save(self, folder: str | PathLike[str]) -> None:
        """Write `summary.json`, `signals.csv` and `report.html`."""
        self._save(folder, dict.fromkeys(SIGNAL_TABLES, self.lines), self._folder_notes)

    def _page(self) -> Page:
        from driftrader.backtests.reports.signal_page import signal_page

        return signal_page(self, self._summary())

    def _summary(self) -> dict[str, Any]:
        (latest,) = output.for_export(self.lines.tail(1)).reset_index().to_dict("records")
        contents = {
            "data": self.data.to_dict(),
            "latest": latest,
            "settings": self.settings,
            "notes": self.notes,
        }
        return output.document("signals", contents)


def signal_table(
    prices: Prices = None,
    *,
    detector: DetectorChoice | None = None,
    model: ModelChoice | None = None,
    learner: LearnerChoice | None = None,
    start: When = None,
    end: When = None,
    seed: int | None = None,
    params: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
    **read_options: Any,
) -> SignalTable:
    """Compute what `RegimeSignal` would give on each bar.

    With a `model` it is `DirectionSignal`, and with a `learner` `ForecastSignal`.
    The arguments are those of `run`.
    """
    given = given_values(params, detector=detector, model=model, learner=learner, seed=seed)
    for flag in ("detector", "learner"):
        if flag in given and "model" in given:
            raise BacktestError(f"Give --{flag} or --model, not both: each has lines of its own.")
    signal = signal_model(given)
    data = get_prices(prices, read_options)
    first, stop = select_range(data.bars.index, start, end)
    require_bars(signal.name, signal.warm_up, stop)
    with reporting_to(progress):
        lines = model_lines(signal, data.bars.iloc[:stop])
    settings = {"start": start, "end": end, "signal": signal.settings, "read": vars(data.options)}
    return SignalTable(lines.iloc[first:], data, settings)


def signal_model(parameters: Mapping[str, Any]) -> SignalModel:
    if "learner" in parameters:
        return ForecastModel(**parameters)
    return (DirectionModel if "model" in parameters else RegimeModel)(**parameters)


def model_lines(model: SignalModel, bars: pd.DataFrame) -> pd.DataFrame:
    with warnings.catch_warnings():
        # The reader has already said where prices are negative.
        warnings.filterwarnings("ignore", "The regime signal skipped")
        prices = (bars[name].tolist() for name in model.inputs)
        lines = run_model(model, day_numbers(bars.index).tolist(), *prices)
    return pd.DataFrame(dict(zip(model.lines, map(np.array, lines), strict=True)), index=bars.index)
