"""One study: closes, configurations, trials, the table, and the sets chosen from it."""

import math
from collections import defaultdict
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from driftrader.backtests.options import Cores, Span, Tuning, command
from driftrader.backtests.parallel.tasks import Failure, Task
from driftrader.backtests.parallel.workers import Workers
from driftrader.backtests.simulation.market.prices import Prices, get_prices
from driftrader.backtests.simulation.market.window import select_range
from driftrader.backtests.simulation.signals.choices import seeds_of_runs
from driftrader.backtests.studies.grid import Configuration, configurations
from driftrader.backtests.studies.result import FIGURES, Study
from driftrader.backtests.studies.selection import error_bounds, is_equivalent
from driftrader.backtests.studies.trials import Series, Trial, run_trial
from driftrader.data_feeds.notes import Note
from driftrader.data_feeds.times import day_numbers
from driftrader.detectors.toolkit.parameters import number, one_of
from driftrader.signals.bar_frequency import BARS_TO_JUDGE, judge_periods_per_year
from driftrader.signals.base import require_bars
from driftrader.signals.predictors.forecasting.recipe import PROTOCOLS
from driftrader.signals.predictors.forecasting.triggers import NotApplicableError

_DIFFERENT_DAYS = Note.warning(
    "scored_on_different_days",
    "Under the paper's protocol nothing is predicted while new rows are collected, so the rows are "
    "scored on different days, and their errors do not compare fairly.",
)


@command
def study(
    prices: Prices = None,
    *,
    learners: Any = None,
    detectors: Any = None,
    protocol: str = "fair",
    k: float = 2.0,
    runs: int = 1,
    span: Span,
    tuning: Tuning,
    cores: Cores,
    **read_options: Any,
) -> Study:
    """Rank learners, detectors and inputs by forecast error, as `driftrader study` does.

    Args:
        learners, detectors: Names, classes or instances. None is all that are registered.
            Continuous learning is always included.
        protocol: "fair" scores all rows on the same days. "paper" is the paper's, in raw units.
        k: A row is equivalent to the best if its error is at most this many times the least.
        runs: How many seeds each random configuration is run with.
        start, end: The bars to use. Earlier ones warm nothing up.
        params: Those of `ForecastSignal`, and of the learners and detectors that have them.
        jobs: How many processes to use. None is all cores, once the work is worth it.
        scheduler: The address of a Dask scheduler, whose workers are used instead.

    >>> result = study(learners=["yc", "lr"], detectors="minps", start="2018")
    >>> result.rows["mape"].round(4).groupby(result.rows["learner"]).min().to_dict()
    {'lr': 0.0081, 'yc': 0.0073}
    """
    one_of("--protocol", protocol, PROTOCOLS)
    number("-k", k, at_least=1)
    seeds, workers = seeds_of_runs(tuning.seed, runs), Workers(**vars(cores))
    params = {"units": "raw" if protocol == "paper" else "relative", **(tuning.params or {})}
    grid = configurations(learners, detectors, params)
    data = get_prices(prices, read_options)
    cut = data.bars["close"].iloc[slice(*select_range(data.bars.index, span))]
    closes = cut[cut > 0]
    series = Series(closes.to_numpy())
    year = judge_periods_per_year(day_numbers(closes.index[:BARS_TO_JUDGE]).tolist())
    require_bars("A study", max(one.warm_up for one in grid) + 1, len(closes))

    planned = [
        (row, run, Task(run_trial, 0, plan))
        for row, one in enumerate(grid)
        for run, plan in one.plans(protocol, len(closes), seeds, year)
    ]
    done = dict(workers.run("Configurations", [task for *_, task in planned], [series]))
    trials: list[dict[int, list[Any]]] = [defaultdict(list) for _ in grid]
    for position, (row, run, _) in enumerate(planned):
        trials[row][run].append(done[position])

    rows = pd.DataFrame(
        _row(one, [*by_run.values()]) for one, by_run in zip(grid, trials, strict=True)
    )
    rows = rows.reindex(columns=["learner", "detector", "input", *FIGURES, "status", "reason"])
    if protocol != "paper":
        rows = rows.drop(columns="mean_running_mape")
    rows["equivalent"] = is_equivalent(rows, k)
    scored = {
        one.label: by_run[0]
        for one, by_run, status in zip(grid, trials, rows["status"], strict=True)
        if status == "ok"
    }
    evidence = {label: parts[0].evidence for label, parts in scored.items() if parts[0].evidence}
    notes = list(data.findings.notes)
    if protocol == "paper":
        notes.append(_DIFFERENT_DAYS)
    if len(closes) < len(cut):
        notes.append(
            Note.warning(
                "closes_left_out",
                f"Closes of zero or less are left out: {len(cut) - len(closes):,}.",
            )
        )
    if len({one.warm_up for one in grid}) > 1:
        notes.append(
            Note.warning(
                "first_days_differ",
                "The rows' lags or training sizes differ, and so do their first days.",
            )
        )
    return Study(
        rows=rows.set_axis(pd.Index([one.label for one in grid], name="name")).sort_values(
            "mape", kind="stable", key=lambda errors: errors.round(12)
        ),
        bounds=error_bounds(series.closes),
        windows=_windowed_errors(scored, closes.index, series.window),
        alarms={label: closes.index[parts[0].alarms] for label, parts in scored.items()},
        closes=closes,
        data=data,
        settings={
            "protocol": protocol,
            "k": k,
            "runs": runs,
            "seed": tuning.seed,
            **vars(span),
            "params": params,
            "read": vars(data.options),
        },
        notes=notes + _describe_gaps(rows),
        evidence=pd.DataFrame(
            {label: one.trail for label, one in evidence.items()}, closes.index[:-1]
        ),
        alarm_levels={label: one.alarm_level for label, one in evidence.items()},
    )


def _row(configuration: Configuration, runs: list[list[Any]]) -> dict[str, Any]:
    """The means over the runs, each of which may have come in parts."""
    names = {key: getattr(configuration, key) for key in ("learner", "detector", "input")}
    for failure in (part for parts in runs for part in parts if isinstance(part, Failure)):
        status = "not applicable" if isinstance(failure.error, NotApplicableError) else "failed"
        return names | {"status": status, "reason": failure.message}
    figures = [_figures(parts) for parts in runs]
    means = {key: sum(one[key] for one in figures) / len(runs) for key in figures[0]}
    if not math.isfinite(means["mape"]):
        return names | {"status": "failed", "reason": "A forecast was not a finite number."}
    spread = np.std([one["mape"] for one in figures], ddof=1) if len(runs) > 1 else math.nan
    return names | means | {"mape_std": spread, "runs": len(runs), "status": "ok"}


def _figures(parts: list[Trial]) -> dict[str, float]:
    predictions = sum(part.predictions.sum() for part in parts)
    seconds = {
        f"{stage}_seconds": sum(getattr(part.seconds, stage) for part in parts)
        for stage in asdict(parts[0].seconds)
    }
    return {
        "mape": sum(part.error_sums.sum() for part in parts) / predictions,
        "mean_running_mape": parts[0].mean_running_mape,  # Only used where there is one part.
        "concepts": sum(part.models for part in parts),
        "predictions": predictions,
        "seconds": sum(seconds.values()),
        **seconds,
    }


def _windowed_errors(
    scored: dict[str, list[Trial]], times: "pd.Index[Any]", window: int
) -> pd.DataFrame:
    ends = times[np.minimum(np.arange(window, len(times) + window, window), len(times)) - 1]
    with np.errstate(invalid="ignore"):
        errors = {
            label: sum(part.error_sums for part in parts) / sum(part.predictions for part in parts)
            for label, parts in scored.items()
        }
    return pd.DataFrame(errors, index=ends)


def _describe_gaps(rows: pd.DataFrame) -> list[Note]:
    gaps = rows[rows["status"] != "ok"].fillna({"input": "every bar"})
    return [
        Note.warning(
            "rows_not_scored",
            f"{detector} on {name}, with {', '.join(group['learner'])}: {status}. {reason}",
        )
        for (detector, name, status, reason), group in gaps.groupby(
            ["detector", "input", "status", "reason"], sort=False
        )
    ]
