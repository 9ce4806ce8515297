"""From `--feature` to a market's features, and what a user must be told of them."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.simulation.market import series as other
from driftrader.backtests.simulation.market.examples import dated_example
from driftrader.backtests.simulation.market.features import Feature
from driftrader.backtests.simulation.market.market import Market
from driftrader.data_feeds import PriceData, split_reference
from driftrader.data_feeds.features import read_feature
from driftrader.data_feeds.notes import Note, notes_about
from driftrader.data_feeds.reading.table import listed
from driftrader.data_feeds.reading.values.extras import identifier
from driftrader.data_feeds.references import stem_of
from driftrader.data_feeds.times import day_numbers, format_time
from driftrader.signals.predictors.foresight import describe_foresight

# Takes a key and a way to read, and reads only for the first market that asks.
Once = Callable[[Any, Callable[[], Any]], Any]


def with_features(
    market: Market, given: Any, reading: Mapping[str, Any], once: Once = lambda _, read: read()
) -> Market:
    features, remarks = dict[str, Feature](), list(market.remarks)
    for number, one in enumerate(other.listed(given), 1):
        if column := _own_column(one, market.data):
            feature = Feature(column, market.clock.period)
        else:
            name, source = _named(one, number)
            read = partial(other.read_other, read_feature, source, reading)
            feature = Feature.of(name, data := once(("feature", number), read))
            other.require_overlap(name, data.values.index, market.bars.index)
            remarks += other.check_clocks(name, data.values.index, data.findings, market)
            remarks += notes_about(name, data.findings.notes)
        if feature.name in features:
            raise BacktestError(
                f"Two features are named {feature.name}. Leave one out, or name it, as --feature "
                "NAME=FILE:COLUMN."
            )
        features[feature.name] = feature
    return (
        replace(market, features=tuple(features.values()), remarks=remarks) if features else market
    )


def _own_column(given: Any, data: PriceData) -> str | None:
    """None if it is another series."""
    if not isinstance(given, str):
        return None
    columns, path = [*data.bars.columns, *data.extras.columns], Path(split_reference(given)[1])
    if path.expanduser().is_file():
        return None
    if (name := identifier(given)) in columns:
        return name
    if path.suffix or len(path.parts) > 1:  # The reader will say that there is no such file.
        return None
    raise BacktestError(
        f"--feature {given} is no file, and no column of numbers in {data.source}. Those are "
        f"{listed(columns)}."
    )


def _named(given: Any, number: int) -> tuple[str, Any]:
    if isinstance(given, pd.Series) and given.name is not None:
        return str(given.name), given
    name, source = other.named(given, f"feature{number}")
    if isinstance(given, str):
        typed, path, column = split_reference(given)
        name = name if typed or not column else f"{stem_of(path)}:{column}"
    return name, source


def require_a_classifier(market: Market, takes_features: bool) -> None:
    if market.features and not takes_features:
        raise BacktestError("--feature has no effect without a classifier. Name one with --model.")


def describe_leaks(market: Market, horizon: int) -> list[Note]:
    clock = market.clock_of_features
    return [
        Note.warning("feature_foretells", text)
        for feature in market.features
        for text in describe_foresight(
            feature.name, feature.values_on(market.data, clock), clock.closes, horizon
        )
    ]


def describe_features(market: Market, horizon: int) -> list[Note]:
    clock, notes = market.clock_of_features, describe_leaks(market, horizon)
    for one in market.features:
        values = one.values_on(market.data, clock)
        if len(gaps := np.flatnonzero(np.isnan(values))):
            notes.append(
                Note.warning(
                    "feature_missing",
                    f"The feature {one.name} is missing on {len(gaps):,} of {len(values):,} bars, "
                    f"from {format_time(clock.bars.index[gaps[0]])}.",
                )
            )
        if one.other is not None:
            rows = one.rows_on(market.data, clock)
            rows = np.append(rows, -1)[market.signal_rows]
            stamps = day_numbers(one.other.values.index)
            for example in dated_example("The value dated", stamps, rows, market):
                text = f"{example} We cannot check that it was published by then."
                notes.append(Note.warning("feature_timing", text).about(one.name))
    return notes
