"""The rows that classifiers are tested on: from a table, from prices, or made up."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.options import Span, Terms, When
from driftrader.backtests.simulation.market.feature_options import describe_features, with_features
from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.market.prices import get_prices
from driftrader.backtests.simulation.market.series import listed
from driftrader.backtests.simulation.market.window import select_range
from driftrader.data_feeds import DataError, PriceData, ReadOptions
from driftrader.data_feeds.concepts import SYNTHETIC_STREAMS
from driftrader.data_feeds.labelled import LabelledData, read_labelled
from driftrader.data_feeds.notes import Note
from driftrader.data_feeds.reading.formats.sources import HeldSource
from driftrader.detectors.toolkit.parameters import number, whole_number
from driftrader.signals.base import require_bars
from driftrader.signals.predictors.examples import Examples
from driftrader.signals.predictors.features import WARM_UP_BARS
from driftrader.signals.predictors.memory import require_room

PRICE_PARAMETERS = ("features", "restart", "horizon")
SYNTHETIC_PARAMETERS = ("spell",)
_SCORING_BYTES = 110  # For each row: its label, a guess, and the arrays that compare them.


@dataclass(frozen=True)
class StreamRequest:
    """What `evaluate` was given that concerns its source."""

    target: str | None
    drop: Sequence[str]
    start: When
    end: When
    samples: int | None
    noise: float | None
    seed: int
    params: Mapping[str, Any]
    read_options: Mapping[str, Any]
    extra_features: Any = None

    def allow_only(self, kind: str, *allowed: str) -> None:
        flags = {name: getattr(self, name) for name in ("target", "drop", "start", "end", "noise")}
        given = {f"--{name}": name for name, value in flags.items() if value not in (None, (), [])}
        given |= {"--feature": "feature"} if listed(self.extra_features) else {}
        for flag, name in (given | {f"--set {name}": name for name in self.params}).items():
            if name not in allowed:
                raise BacktestError(f"{flag} has no effect on {kind}.")


def get_stream(source: Any, request: StreamRequest) -> LabelledData:
    samples = (
        None if request.samples is None else whole_number("--samples", request.samples, 2, 10**8)
    )
    if isinstance(source, str) and source in SYNTHETIC_STREAMS and not Path(source).exists():
        return _synthetic(source, samples, request)
    data = _read(source, request)
    return data if samples is None else data.head(samples)


def _synthetic(name: str, samples: int | None, request: StreamRequest) -> LabelledData:
    request.allow_only("a synthetic stream", "noise", *SYNTHETIC_PARAMETERS)
    options = {key: whole_number(key, value) for key, value in request.params.items()}
    options |= {} if samples is None else {"samples": samples}
    noise = number("--noise", request.noise or 0, at_least=0, at_most=1)
    if samples is not None:
        size = samples * bytes_per_row(name)
        require_room(size, f"A test on {samples:,} rows", "Use fewer --samples.")
    features, labels = SYNTHETIC_STREAMS[name](noise=noise, seed=request.seed, **options)
    return LabelledData(features, labels, f"synthetic stream {name!r}", None, [])


def bytes_per_row(name: str) -> int:
    """At the peak of a test on a synthetic stream, without the model."""
    features, _ = SYNTHETIC_STREAMS[name](samples=1)
    return features.to_numpy().nbytes + _SCORING_BYTES


def _read(source: Any, request: StreamRequest) -> LabelledData:
    if source is None or isinstance(source, PriceData):
        return _from_prices(get_prices(source, request.read_options), request)
    held = HeldSource(source)
    options, labelled, as_table = ReadOptions(**request.read_options), None, None
    try:
        labelled = read_labelled(held, request.target, request.drop, options)
    except DataError as error:  # A price file, too, may have a column called "label".
        if request.target is not None:
            raise
        as_table = error
    if labelled is not None:
        request.allow_only("a labelled table", "target", "drop")
        unused = [name for name in ("symbol", "columns", "timezone") if getattr(options, name)]
        labelled.notes.extend(
            Note.warning("flag_unused_on_table", f"--{name} has no effect on a labelled table.")
            for name in unused
        )
        return labelled
    try:
        prices = get_prices(held.open(), request.read_options)
    except DataError as error:
        advice = "If it is a labelled table, name its classes with --target."
        raise as_table or DataError(f"{error} {advice}") from None
    return _from_prices(prices, request)


def _from_prices(prices: PriceData, request: StreamRequest) -> LabelledData:
    request.allow_only("prices", "start", "end", "feature", *PRICE_PARAMETERS)
    first, stop = select_range(prices.bars.index, Span(request.start, request.end))
    market = Market({prices.source: prices}, first, stop, Terms())
    market = with_features(market, request.extra_features, request.read_options)
    examples = Examples(**request.params, extra=[one.name for one in market.features])
    clock = market.clock
    rows = first + np.flatnonzero(clock.closes[first:] > 0)
    require_bars("A test on prices", WARM_UP_BARS + 2 + examples.horizon, len(rows))
    columns = [clock.times, *(prices.column(name) for name in ("high", "low", "close"))]
    columns += [one.values_on(prices, clock) for one in market.features]
    steps = map(examples.update, *(one[rows].tolist() for one in columns))
    lessons = [step.lesson for step in steps if step.lesson]
    table = pd.DataFrame([list(one.values()) for one, _ in lessons], columns=examples.names)
    if len(table) < 2:
        raise BacktestError(
            f"{prices.source}: the close hardly ever changes, or no session is longer than the "
            f"{WARM_UP_BARS} bars that its features take. Use other data, or --set restart=false."
        )
    labels = pd.Series(
        ["up" if rose else "not up" for _, rose in lessons], dtype=object, name="label"
    )
    notes = prices.findings.notes + market.remarks + describe_features(market, examples.horizon)
    return LabelledData(table, labels, prices.source, prices.sha256, notes)
