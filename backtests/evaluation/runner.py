"""Classifiers side by side: stream, test-then-train for each model and seed, tests."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from driftrader.backtests.evaluation.result import Evaluation
from driftrader.backtests.evaluation.scoring import WINDOW, Score, score
from driftrader.backtests.evaluation.significance import (
    FEWEST_RUNS,
    notes_on_tests,
    tests_over_rows,
    tests_over_seeds,
)
from driftrader.backtests.evaluation.streams import (
    PRICE_PARAMETERS,
    SYNTHETIC_PARAMETERS,
    StreamRequest,
    get_stream,
)
from driftrader.backtests.options import Cores, Span, Tuning, command
from driftrader.backtests.parallel.tasks import Failure, Task
from driftrader.backtests.parallel.workers import Workers
from driftrader.backtests.simulation.market.series import listed
from driftrader.backtests.simulation.signals.choices import labelled_choices, seeds_of_runs
from driftrader.backtests.simulation.user_code.model_file import running_each
from driftrader.data_feeds.labelled import LabelledData
from driftrader.data_feeds.notes import as_notes
from driftrader.detectors.toolkit.family import DEFAULT_SEED
from driftrader.detectors.toolkit.parameters import require_known, whole_number
from driftrader.signals.direction_model import HORIZON
from driftrader.signals.predictors.registry import (
    DEFAULT_MODEL,
    MODEL_FAMILY,
    ModelChoice,
    make_model,
    model_parameters,
)

_NOT_SHOWN = ("read_options", "extra_features")
_Plan = tuple[ModelChoice, dict[str, Any]]


@command
def evaluate(
    source: Any = None,
    models: ModelChoice | Sequence[ModelChoice] = DEFAULT_MODEL,
    *,
    target: str | None = None,
    drop: Sequence[str] = (),
    samples: int | None = None,
    noise: float | None = None,
    delay: int = 0,
    runs: int = 1,
    extra_features: Any = None,
    span: Span,
    tuning: Tuning,
    cores: Cores,
    **read_options: Any,
) -> Evaluation:
    """Test classifiers on a stream, each row before they learn it, as `driftrader evaluate` does.

    Args:
        source: Prices as for `run`, a labelled table, or the name of a synthetic stream.
        models: Names, classes or instances. A name can carry parameters: "arf:preset=ultra".
        target: A table's column of classes. None looks for "class", "label" or "target".
        drop: A table's columns that are not features.
        start, end: The bars to use, of prices.
        samples: The most rows to use, or the length of a synthetic stream.
        noise: The share of a synthetic stream's labels that are drawn at random.
        delay: How many more rows pass before a label is known, and can be learned.
        extra_features: Columns of the prices, or other series, as for `run`.
        runs: How many seeds each model is run with, from `seed` on. The stream stays the same.
        params: Parameters of the models that have them, and of the source.
        jobs: How many processes to use. None is 1, so that the speeds compare.
        scheduler: The address of a Dask scheduler, whose workers are used instead.

    >>> result = evaluate("stagger", ["no-change", "hat"], samples=500)
    >>> result.summary["accuracy"].round(2).to_dict()
    {'no-change': 0.81, 'hat': 0.9}
    """
    seeds = seeds_of_runs(tuning.seed, runs)
    first_seed = seeds[0] or DEFAULT_SEED
    workers = Workers(1) if cores == Cores() else Workers(**vars(cores))
    delay = whole_number("--delay", delay, at_least=0)
    params = dict(tuning.params or {})
    plans, of_source = _plan(models, params)
    drop = [drop] if isinstance(drop, str) else list(drop or ())
    request = StreamRequest(
        target,
        drop,
        span.start,
        span.end,
        samples,
        noise,
        first_seed,
        of_source,
        read_options,
        extra_features,
    )
    data, features = get_stream(source, request), listed(extra_features)

    # A label is known only once its horizon has passed, and overlaps as many others.
    horizon = of_source.get(HORIZON, 1)
    scores = _score_all(plans, seeds, data, delay + horizon - 1, workers)
    table = (
        pd.DataFrame(
            {"model": name, "seed": used, **one.figures}
            for name, by_seed in scores.items()
            for used, one in by_seed.items()
        )
        .astype({"seed": "Int64"})
        .set_index("model")
    )
    rows = len(data.labels)
    ends = pd.Index(np.minimum(np.arange(WINDOW, rows + WINDOW, WINDOW), rows), name="last_row")
    first_runs = {name: next(iter(by_seed.values())) for name, by_seed in scores.items()}
    tests = tests_over_seeds(table if len(seeds) >= FEWEST_RUNS else table[:0])
    return Evaluation(
        runs=table,
        windows=_mean_by_window(scores, "windowed_error", ends),
        drifts=_mean_by_window(scores, "windowed_drifts", ends),
        counters={name: _mean_counters(list(by.values())) for name, by in scores.items()},
        tests=tests,
        z_tests=tests_over_rows(table, rows // horizon),
        ensemble_sizes={
            name: one.by_size for name, one in first_runs.items() if one.by_size is not None
        },
        evidence=pd.DataFrame(
            {name: one.evidence for name, one in first_runs.items() if one.evidence is not None}
        ),
        data=data,
        settings={
            **{key: value for key, value in vars(request).items() if key not in _NOT_SHOWN},
            "extra_features": list(data.features)[-len(features) :] if features else [],
            "delay": delay,
            "runs": runs,
            "models": {
                name: model_parameters(make_model(*plan, {"seed": seeds[0]}))
                for name, plan in plans.items()
            },
            "read": read_options,
        },
        notes=as_notes(data.notes) + notes_on_tests(tests, len(seeds)),
    )


def _plan(models: Any, params: Mapping[str, Any]) -> tuple[dict[str, _Plan], dict[str, Any]]:
    """How to build each model, by its label, and the parameters of the source. All are checked
    before any work is done."""
    plans: dict[str, _Plan] = {}
    known = [*PRICE_PARAMETERS, *SYNTHETIC_PARAMETERS]
    of_source = {name: value for name, value in params.items() if name in known}
    choices = labelled_choices(MODEL_FAMILY, models) or labelled_choices(
        MODEL_FAMILY, DEFAULT_MODEL
    )
    for label, choice, own in choices:
        offered = model_parameters(choice)
        known += offered
        if HORIZON in offered:  # A model's own goes first.
            of_source.pop(HORIZON, None)
        plans[label] = (
            choice,
            {k: v for k, v in params.items() if k in offered and k not in of_source} | own,
        )
        make_model(*plans[label])
    require_known("parameter", params, known)
    return plans, of_source


def _score_all(
    plans: dict[str, _Plan],
    seeds: list[int | None],
    data: LabelledData,
    delay: int,
    workers: Workers,
) -> dict[str, dict[int | None, Score]]:
    """By model, and by the seed that was used, or under None for a model that has none."""
    names, tasks = [], []
    for name, (choice, parameters) in plans.items():
        is_random = "seed" in model_parameters(choice) and "seed" not in parameters
        for seed in seeds if is_random else seeds[:1]:
            names.append(name)
            tasks.append(Task(_score_one, 0, (choice, parameters, seed, delay)))
    done = {}
    for position, result in workers.run("Models", tasks, [data]):
        if isinstance(result, Failure):
            raise result.error
        done[position] = result
    scores: dict[str, dict[int | None, Score]] = {name: {} for name in plans}
    for position, name in enumerate(names):
        seed, scored = done[position]
        scores[name][seed] = scored
    return scores


def _score_one(data: LabelledData, plan: tuple[Any, ...]) -> tuple[int | None, Score]:
    choice, parameters, seed, delay = plan
    with running_each([choice], seed):
        model = make_model(choice, parameters, {"seed": seed})
        return model_parameters(model).get("seed"), score(model, data, delay)


def _mean_by_window(
    scores: dict[str, dict[int | None, Score]], figure: str, ends: "pd.Index[Any]"
) -> pd.DataFrame:
    """A column for each model that has the figure."""
    runs = {name: [getattr(one, figure) for one in by.values()] for name, by in scores.items()}
    means = {
        name: pd.DataFrame(np.array(values)).mean().to_numpy()
        for name, values in runs.items()
        if values[0] is not None
    }
    return pd.DataFrame(means, index=ends)


def _mean_counters(scores: list[Score]) -> dict[str, float]:
    return {
        name: float(np.mean([one.counters[name] for one in scores])) for name in scores[0].counters
    }
