"""Classifiers side by side: stream, test-then-train for each model and seed, tests."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.evaluation.result import Evaluation
from driftrader.backtests.evaluation.scoring import WINDOW, Score, score
from driftrader.backtests.evaluation.significance import FEWEST_RUNS, compare_errors
from driftrader.backtests.evaluation.streams import (
    PRICE_PARAMETERS,
    SYNTHETIC_PARAMETERS,
    StreamRequest,
    get_stream,
)
from driftrader.backtests.settings import parse_settings
from driftrader.backtests.window import When
from driftrader.data_feeds.labelled import LabelledData
from driftrader.detectors.family import DEFAULT_SEED
from driftrader.detectors.parameters import require_known, whole_number
from driftrader.signals.batch import Progress
from driftrader.signals.predictors.registry import (
    DEFAULT_MODEL,
    ModelChoice,
    make_model,
    model_name,
    model_parameters,
)

_Plan = tuple[ModelChoice, dict[str, Any]]


def evaluate(
    source: Any = None,
    models: ModelChoice | Sequence[ModelChoice] = DEFAULT_MODEL,
    *,
    target: str | None = None,
    drop: Sequence[str] = (),
    start: When = None,
    end: When = None,
    samples: int | None = None,
    noise: float | None = None,
    delay: int = 0,
    runs: int = 1,
    seed: int | None = None,
    params: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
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
        runs: How many seeds each model is run with, from `seed` on. The stream stays the same.
        params: Parameters of the models that have them, and of the source.
    """
    first_seed = whole_number("seed", DEFAULT_SEED if seed is None else seed, 0, 2**52)
    seeds: list[int | None] = [
        *range(first_seed, first_seed + whole_number("--runs", runs, at_most=10_000))
    ]
    if seed is None and runs == 1:
        seeds = [None]  # An instance then keeps its own.
    delay = whole_number("--delay", delay, at_least=0)
    params = dict(params or {})
    of_source = {
        n: params.pop(n) for n in (*PRICE_PARAMETERS, *SYNTHETIC_PARAMETERS) if n in params
    }
    plans = _plan(models if isinstance(models, list | tuple) else [models], params)
    drop = [drop] if isinstance(drop, str) else list(drop)
    request = StreamRequest(
        target, drop, start, end, samples, noise, first_seed, of_source, read_options
    )
    data = get_stream(source, request)

    scores = {
        name: _score_seeds(name, plan, seeds, data, delay, progress) for name, plan in plans.items()
    }
    table = (
        pd.DataFrame(
            {"model": name, "seed": used, **one.figures}
            for name, by_seed in scores.items()
            for used, one in by_seed.items()
        )
        .astype({"seed": "Int64"})
        .set_index("model")
    )
    windows = pd.DataFrame(
        {
            name: pd.DataFrame([s.windowed_error for s in by.values()]).mean()
            for name, by in scores.items()
        }
    )
    ends = np.minimum(WINDOW * (windows.index + 1), len(data.labels))
    notes = list(data.notes)
    if 1 < len(seeds) < FEWEST_RUNS:
        notes.append(f"The tests between models take at least {FEWEST_RUNS} runs.")
    return Evaluation(
        runs=table,
        windows=windows.set_axis(pd.Index(ends, name="last_row")),
        counters={name: _mean_counters(list(by.values())) for name, by in scores.items()},
        tests=_test_pairs(table if len(seeds) >= FEWEST_RUNS else table[:0]),
        data=data,
        settings={
            **{key: value for key, value in vars(request).items() if key != "read_options"},
            "delay": delay,
            "runs": runs,
            "models": {
                name: model_parameters(make_model(*plan, {"seed": seeds[0]}))
                for name, plan in plans.items()
            },
            "read": read_options,
        },
        notes=notes,
    )


def _plan(models: Sequence[Any], params: Mapping[str, Any]) -> dict[str, _Plan]:
    """Each model's label, and how to build it. All are checked before any work is done."""
    plans: dict[str, _Plan] = {}
    known = [*PRICE_PARAMETERS, *SYNTHETIC_PARAMETERS]
    for model in models or [DEFAULT_MODEL]:
        choice, *own = model.split(":") if isinstance(model, str) else [model]
        label = ":".join([model_name(choice), *own])
        if label in plans and isinstance(model, str):
            raise BacktestError(f"--model {label} is given twice. Leave one out.")
        label += f" ({len(plans) + 1})" * (label in plans)
        offered = model_parameters(choice)
        known += offered
        plans[label] = (
            choice,
            {k: v for k, v in params.items() if k in offered} | parse_settings(own),
        )
        make_model(*plans[label])
    require_known("parameter", params, known)
    return plans


def _score_seeds(
    name: str,
    plan: _Plan,
    seeds: list[int | None],
    data: LabelledData,
    delay: int,
    progress: Progress | None,
) -> dict[int | None, Score]:
    """By the seed that was used, or under None for a model that has none."""
    choice, parameters = plan
    is_random = "seed" in model_parameters(choice) and "seed" not in parameters
    used = seeds if is_random else seeds[:1]
    scores: dict[int | None, Score] = {}

    def report(done: int) -> None:
        if progress is not None:
            progress(name, len(scores) * len(data.labels) + done, len(used) * len(data.labels))

    for seed in used:
        model = make_model(choice, parameters, {"seed": seed})
        scores[model_parameters(model).get("seed")] = score(model, data, delay, report)
    return scores


def _mean_counters(scores: list[Score]) -> dict[str, float]:
    return {
        name: float(np.mean([one.counters[name] for one in scores])) for name in scores[0].counters
    }


def _test_pairs(runs: pd.DataFrame) -> pd.DataFrame:
    errors = {
        name: 1 - group.to_numpy()
        for name, group in runs["accuracy"].dropna().groupby("model", sort=False)
    }
    pairs = []
    for pair in combinations(errors, 2):
        better, worse = sorted(pair, key=lambda name: errors[name].mean())
        difference = errors[worse].mean() - errors[better].mean()
        pairs.append((better, worse, difference, *compare_errors(errors[better], errors[worse])))
    return pd.DataFrame(pairs, columns=["better", "worse", "difference", "test", "p_value"])
