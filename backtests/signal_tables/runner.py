"""The function `signal_table`, which the command `signals` calls."""

from dataclasses import replace
from functools import partial
from typing import Any

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.experiment.planning.one_row import weights_of
from driftrader.backtests.options import Cores, Series, SignalChoice, Span, Terms, Tuning, command
from driftrader.backtests.parallel.markets import IDLE_CORES, each_market, reasons_of
from driftrader.backtests.parallel.workers import Workers
from driftrader.backtests.reports.shared_notes import describe_skipped
from driftrader.backtests.settings import OF_SIGNAL, OF_STRATEGY, bare_name
from driftrader.backtests.signal_tables.market_lines import (
    all_lines,
    describe_markets,
    latest_table,
    lines_of,
    open_for_signals,
)
from driftrader.backtests.signal_tables.result import MarketSignals, SignalTable
from driftrader.backtests.simulation.market.opening import MarketOptions
from driftrader.backtests.simulation.market.prices import Prices
from driftrader.backtests.simulation.rows.idle import describe_idle, why_ignored
from driftrader.backtests.simulation.rows.routing import describe_given_twice, flags_and_settings
from driftrader.backtests.simulation.signals.cases import signal_of
from driftrader.backtests.simulation.signals.choices import InName, split_names
from driftrader.backtests.simulation.signals.labels import only_labels
from driftrader.backtests.simulation.signals.signal import describe_idle_seed
from driftrader.backtests.simulation.universe.listing import files_of
from driftrader.backtests.simulation.universe.naming import signal_source, with_source
from driftrader.backtests.simulation.universe.universe import open_files
from driftrader.data_feeds.notes import Note

_OF_THE_POSITION = ("margin", "min_hold")  # These turn a prediction into a position.


@command
def signal_table(
    prices: Prices = None,
    *more: Prices,
    latest: bool = False,
    signal: SignalChoice,
    tuning: Tuning,
    series: Series,
    span: Span,
    cores: Cores,
    **read_options: Any,
) -> SignalTable:
    """Compute what `RegimeSignal` would give on each bar.

    With a `model` it is `DirectionSignal`, and with a `learner` `ForecastSignal`. With several
    markets, the lines gain `symbol`. `latest` keeps only where each market stands. The other
    arguments are those of `run`.

    >>> signal_table(detector="sma").lines["regime"].iloc[-1].item()
    -1.0
    >>> signal_table(detector="sma", latest=True).lines.loc["sample", "since"]
    '2018-12-04'
    """
    labels, workers = only_labels(series, read_options), Workers(**vars(cores))
    choices, named = split_names(signal)
    flags = {**choices, "seed": tuning.seed}
    params = {name.removeprefix(OF_SIGNAL): value for name, value in (tuning.params or {}).items()}
    given, notes = flags_and_settings(flags, params)
    for flag in ("detector", "learner"):
        if flag in given and "model" in given:
            raise BacktestError(f"Give --{flag} or --model, not both: each has lines of its own.")
    if series.feeds is not None or (labels and given):
        raise BacktestError(f"{'feeds' if series.feeds else min(given)} would have no effect here.")
    notes += _add_named(given, named, latest)
    trading = _take_trading(given, latest)
    chosen = labels or signal_of(given)
    _ = chosen.title  # Bad values are refused before the prices are read.
    notes += [describe_idle(one, why) for one in given if (why := why_ignored(one, chosen))]
    if not chosen.is_random:
        notes += describe_idle_seed(tuning.seed, "seed" in params, is_used=False)

    options = MarketOptions(files_of([prices, *more]), series, span, Terms(), read_options)
    universe = open_files(options, [], open_for_signals)
    universe.require_any(len(universe.members))
    work = partial(lines_of, chosen, trading, latest, universe.is_several)
    if universe.is_several:
        done = list(each_market(universe, workers, work))
    else:
        done = [(one, work(None, one)) for one in universe.members]
        notes += [IDLE_CORES] if cores.typed else []
    markets = [replace(one, data=member.market.data) for member, one in done]

    first, skipped = markets[0], reasons_of(universe)
    source = signal_source([member.market for member in universe.members])
    settings = {
        **vars(span),
        "signal": with_source(first.settings, source),
        "read": universe.read_options,
    }
    notes = describe_skipped(skipped) + universe.notes + notes
    table: SignalTable
    if not (universe.is_several or latest):
        table = SignalTable(first.lines, first.data, settings, skipped)
        notes += first.notes
    else:
        lines = latest_table(markets) if latest else all_lines(markets)
        table = MarketSignals(lines, first.data, settings, skipped, universe.title, markets)
        notes += describe_markets(markets)
    table._more_notes.extend(notes)
    return table


def _add_named(given: dict[str, Any], named: list[InName], latest: bool) -> list[Note]:
    """Add the parameters that came in a signal's name to those that were `given`.

    The name of a row of `compare` may also have parameters of its strategy, which change no line.
    Return a note on each of those, and on each parameter that overrules `--set`.
    """
    notes = []
    own = {bare_name(part.name): part for part in named if not part.name.startswith(OF_STRATEGY)}
    for name, parameter in own.items():
        if name in given and given[name] != parameter.value:
            notes.append(describe_given_twice(name, parameter.typed))
        given[name] = parameter.value
    signal = signal_of(given)
    for name in own:
        shapes_the_position = latest and name in _OF_THE_POSITION
        if name in weights_of(signal) and name not in signal.offered and not shapes_the_position:
            del given[name]
            notes.append(describe_idle(name, "nothing is traded here"))
    for parameter in named:
        if not parameter.name.startswith(OF_STRATEGY):
            continue
        name = bare_name(parameter.name)
        if name in given or name not in signal.offered:
            notes.append(describe_idle(parameter.name, "nothing is traded here"))
        else:  # The built-in strategies pass such a parameter on to their signal.
            given[name] = parameter.value
            text = (
                f"{parameter.name} was taken as the signal's {name}. If the row filters a strategy "
                "of your own, leave it out."
            )
            notes.append(Note.warning("taken_for_the_signal", text))
    return notes


def _take_trading(given: dict[str, Any], latest: bool) -> dict[str, Any]:
    """Out of what was `given`, for the `latest` position, unless the model has those itself."""
    if not given.keys() & {"model", "learner"}:
        return {}
    trading, offered = weights_of(signal := signal_of(given)), signal.offered
    for name in _OF_THE_POSITION:
        if latest and name in given and name not in offered:
            trading[name] = given.pop(name)
    return trading
