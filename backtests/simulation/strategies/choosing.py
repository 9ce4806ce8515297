"""From `--strategy` and `--script` to a strategy."""

from pathlib import Path

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.options import READING, OwnStrategy
from driftrader.backtests.simulation.market.opening import MarketOptions
from driftrader.backtests.simulation.strategies.built_in import BuiltIn
from driftrader.backtests.simulation.strategies.in_our_cerebro import InOurCerebro
from driftrader.backtests.simulation.strategies.own_class import OwnClass, parse_sizer
from driftrader.backtests.simulation.strategies.scripted import Scripted
from driftrader.backtests.simulation.strategies.strategy import Strategy
from driftrader.backtests.simulation.user_code.script import load_script
from driftrader.backtests.simulation.user_code.strategy_file import read_strategy, split_reference
from driftrader.detectors.toolkit.parameters import unknown_name
from driftrader.signals._backtrader import bt
from driftrader.strategies import STRATEGIES, TargetWeightStrategy

_LEDGER_IS_OURS = "--engine ledger takes only the built-in strategies."


def choose_strategy(
    named: str | type | None,
    own: OwnStrategy,
    options: MarketOptions,
    seed: int | None,
    default: str,
    engine: str = "backtrader",
) -> Strategy:
    if own.script is None:
        if own.script_args is not None:
            raise BacktestError("--script-args has no effect without --script.")
        return find_strategy(named or default, own.sizer, seed, engine)
    if contradicting := _flags_against_a_script(named, own, options):
        raise BacktestError(
            f"{contradicting[0]} cannot be used with --script, which brings its own strategy, "
            "feeds and broker, and runs from end to end. Change the script, or use --strategy."
        )
    if engine == "ledger":
        raise BacktestError(_LEDGER_IS_OURS)
    script = load_script(Path(own.script).expanduser(), own.script_args or (), seed)
    return Scripted.of(script, seed)


def find_strategy(
    named: str | type, sizer: str | None, seed: int | None, engine: str = "backtrader"
) -> InOurCerebro:
    """`named` is a built-in name, "path.py:Class", or a class."""
    kind, execution, notes = named, None, list[str]()
    if isinstance(named, str) and (reference := split_reference(named)):
        kind, execution, notes = read_strategy(*reference, seed)
    elif isinstance(named, str):
        if named not in STRATEGIES:
            raise unknown_name("strategy", named, [*STRATEGIES, "path.py:Class"])
        kind = STRATEGIES[named]
    if not (isinstance(kind, type) and issubclass(kind, bt.Strategy)):
        raise BacktestError(f"{kind!r} is not a name or a subclass of backtrader.Strategy.")
    names = {one: name for name, one in STRATEGIES.items()}
    name = names.get(kind, kind.__name__)
    if sizer is not None and issubclass(kind, TargetWeightStrategy):
        raise BacktestError(f"--sizer has no effect on {name}, which trades target weights.")
    if kind in names:
        return BuiltIn(name, kind, engine=engine)
    if engine == "ledger":
        raise BacktestError(_LEDGER_IS_OURS)
    parsed = None if sizer is None else parse_sizer(sizer)
    return OwnClass(name, kind, {}, seed, execution, notes, parsed)


def _flags_against_a_script(
    named: str | type | None, own: OwnStrategy, options: MarketOptions
) -> list[str]:
    series = options.series
    values = {
        "FILE": options.files or None,
        "--strategy": named,
        "--sizer": own.sizer,
        "--feed": series.feeds,
    }
    flags = [flag for flag, value in values.items() if value is not None]
    flags += options.span.typed + options.terms.typed
    # The other flags for reading also apply to --signal-from and --labels.
    reads_a_file = series.signal_from is not None or series.labels is not None
    for key in ("symbol", "sheet", "columns") if reads_a_file else READING:
        if options.reading.get(key) not in (None, True):
            flags.append(READING[key].usage.split()[0])
    return flags
