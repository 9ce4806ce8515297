"""How a file of prices, labels or rates was read."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.inspection.universe import inspect_universe
from driftrader.backtests.options import Terms
from driftrader.backtests.reports import output
from driftrader.backtests.simulation.market.examples import as_index
from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.market.prices import Prices
from driftrader.backtests.simulation.market.series import read_other
from driftrader.backtests.simulation.signals import label_notes
from driftrader.backtests.simulation.signals.labels import GivenLabels, name_of_labels
from driftrader.backtests.simulation.universe.listing import Listing, read_all
from driftrader.data_feeds import (
    DataError,
    LabelData,
    PriceData,
    RateData,
    read_labels,
    read_rates,
)
from driftrader.data_feeds.labels import names_labels
from driftrader.data_feeds.members import is_collection
from driftrader.data_feeds.rate_units import names_a_rate
from driftrader.data_feeds.reading.formats.sources import HeldSource
from driftrader.data_feeds.reading.words.cells import is_missing, is_number
from driftrader.data_feeds.reading.words.vocabulary import VAGUEST_CLOSE, recognise
from driftrader.data_feeds.times import format_time
from driftrader.signals.label_times import LabelTimes, Traded
from driftrader.signals.labels import coded
from driftrader.signals.periods import DAY

_MOST_OTHER_COLUMNS = 20  # In a file of labels or rates.
_SHARED_KEYS = ("source", "sha256", "first", "last", "form", "columns", "repairs", "notes")


def inspection(
    *files: Prices,
    labels: Any = None,
    label_bars: str | None = None,
    risk_free: Any = None,
    risk_free_units: str | None = None,
    **read_options: Any,
) -> dict[str, Any]:
    """The object that `driftrader inspect --json` prints."""
    parts: dict[str, Any] = {}
    names_others, listing = labels is not None or risk_free is not None, None
    if files and not names_others:
        listing, parts = _whatever_it_is(files, label_bars, risk_free_units, read_options)
    elif files or not names_others:
        listing = read_all(files, read_options)
    if listing and (len(listing.found) != 1 or listing.skipped):
        if parts or names_others:
            raise BacktestError(
                "Labels and rates are inspected on one market. Pick it with --symbol."
            )
        return inspect_universe(listing, read_options)
    data = listing.found[0].data if listing else None
    if names_others or not files:

        def read(reader: Callable[..., Any], source: Any) -> Any:
            """Without prices, every flag describes this file."""
            return (
                read_other(reader, source, read_options) if data else reader(source, **read_options)
            )

        if labels is not None:
            given = GivenLabels.of(name_of_labels(labels), read(read_labels, labels), label_bars)
            parts["labels"] = _of_labels(given, data)
        elif label_bars:
            raise BacktestError("--label-bars has no effect without --labels.")
        if risk_free is not None:
            parts["rates"] = _of_rates(read(partial(read_rates, units=risk_free_units), risk_free))
        elif risk_free_units:
            raise BacktestError("--risk-free-units has no effect without a file for --risk-free.")
    kind = next(iter(parts), "prices") if data is None or not names_others else "prices"
    main = data.to_dict() if data else {key: parts[kind][key] for key in _SHARED_KEYS}
    contents = main | {"kind": kind, **parts, "settings": {"read": read_options}}
    return output.document("inspect", contents)


def _whatever_it_is(
    files: Sequence[Any], label_bars: str | None, units: str | None, options: Mapping[str, Any]
) -> tuple[Listing | None, dict[str, Any]]:
    """A column of numbers may be prices and something else as well. Then it is shown as both."""
    source, *others = files
    is_several = bool(others) or is_collection(source) or isinstance(options.get("symbol"), list)
    if is_several or options.get("returns"):
        if label_bars or units:
            raise BacktestError("--label-bars and --risk-free-units are for one file of those.")
        return read_all(files, options), {}
    held = HeldSource(source) if source == "-" else None

    def opened() -> Any:
        return held.open() if held else source

    def as_labels() -> dict[str, Any]:
        read = read_labels(opened(), **options)
        if not (label_bars or _look_like_labels(read)):
            return {}
        return {"labels": _of_labels(GivenLabels.of(read.source, read, label_bars), None)}

    def as_rates() -> dict[str, Any]:
        read = read_rates(opened(), units, **options)
        return {"rates": _of_rates(read)} if units or names_a_rate(str(read.rates.name)) else {}

    listing, failure = None, None
    try:
        listing = read_all([opened()], options)
    except DataError as error:
        failure = error
    lone = listing if listing and len(listing.found) == 1 and not listing.skipped else None
    if label_bars or units:  # These say what it is.
        return lone, (as_labels() if label_bars else {}) | (as_rates() if units else {})
    is_sure = lone is not None and _has_sure_prices(lone.found[0].data)
    for read_as in () if is_sure or (listing and _are_tickers(listing)) else (as_labels, as_rates):
        with suppress(DataError):
            if found := read_as():
                return lone, found
    if failure:
        raise failure
    return listing, {}


def _are_tickers(listing: Listing) -> bool:
    return len(listing.found) > _MOST_OTHER_COLUMNS


def _has_sure_prices(data: PriceData) -> bool:
    columns = data.findings.columns
    meaning = recognise(columns.get("close", "close"))
    return "open" in columns or bool(meaning and meaning.rank < VAGUEST_CLOSE)


def _look_like_labels(data: LabelData) -> bool:
    """Words, or whole numbers that keep coming back."""
    if names_labels(data.column):
        return True
    if (meaning := recognise(data.column)) and meaning.rank < VAGUEST_CLOSE:
        return False
    found = [one for one in data.labels.unique() if not is_missing(one)]
    if not any(map(is_number, found)):
        return bool(found)
    are_small = all(re.fullmatch(r"-?\d\d?", one) for one in found)
    return are_small and len(found) < len(data.labels) and not names_a_rate(data.column)


def _common(data: LabelData | RateData, index: Any) -> dict[str, Any]:
    return {
        "source": data.source,
        "sha256": data.sha256,
        "rows": len(index),
        "first": format_time(index[0]),
        "last": format_time(index[-1]),
        "form": data.findings.form,
        "columns": data.findings.columns,
        "repairs": data.findings.repairs,
        "notes": data.notes,
    }


def _of_rates(data: RateData) -> dict[str, Any]:
    return _common(data, data.rates.index) | {
        "period": data.period,
        "are_changes": data.are_changes,
        "basis": f"the return of each {data.period}" if data.is_return else data.basis.words,
        "last_rate": float(data.rates.iloc[-1]),
    }


def _of_labels(given: GivenLabels, prices: PriceData | None) -> dict[str, Any]:
    data, (codes, _, dating) = given.data, coded(given.data)
    if prices is None:
        times = LabelTimes.of(dating, codes, Traded(np.zeros(0), DAY), given.label_bars)
        stamp, end = as_index(np.array([times.times[0], times.ends[0]]))
        example = f"The label dated {format_time(stamp)} is known by {end:%Y-%m-%d %H:%M}."
        ending = f" {example} {label_notes.advice_on(times)}".rstrip()
        dated = label_notes.describe_reading(times).retold(ending=ending)
        notes = [*data.notes, dated, *label_notes.describe_zone(times, dating)]
    else:
        market = Market({"prices": prices}, 0, len(prices.bars), Terms())
        given.check(market)
        times, notes = given.times_on(market), given.describe(market)
    return _common(data, data.labels.index) | {
        "counts": data.labels.value_counts(sort=False).to_dict(),
        "are_changes": times.is_changes,
        "are_spans": times.lapses is not None,
        "covers": label_notes.length_of(times.period) if times.period.days else "a moment",
        "notes": notes,
    }
