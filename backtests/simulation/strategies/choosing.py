"""From `--strategy` and `--script` to a strategy."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.options import READING, OwnStrategy
from driftrader.backtests.simulation.market.opening import MarketOptions
from driftrader.backtests.simulation.market.series import listed
from driftrader.backtests.simulation.strategies.built_in import BuiltIn
from driftrader.backtests.simulation.strategies.in_our_cerebro import InOurCerebro
from driftrader.backtests.simulation.strategies.own_class import OwnClass, parse_sizer
from driftrader.backtests.simulation.strategies.scripted import Scripted
from driftrader.backtests.simulation.strategies.team import Team
from driftrader.backtests.simulation.user_code.script_runs import scripts_of
from driftrader.backtests.simulation.user_code.strategy_file import read_strategy, split_reference
from driftrader.data_feeds.notes import Note
from driftrader.detectors.toolkit.parameters import unknown_name
from driftrader.signals._backtrader import bt
from driftrader.strategies import STRATEGIES, TargetWeightStrategy

_LEDGER_IS_OURS = "--engine ledger takes only the built-in strategies."


def choose_teams(
    named: Any,
    own: OwnStrategy,
    options: MarketOptions,
    seed: int | None,
    default: str,
    engine: str = "backtrader",
) -> list[Team]:
    """One, or one for each run of a script. `named` is None, one strategy, several, or a dict of
    them by name."""
    if own.script is None:
        for flag, value in (("--script-args", own.script_args), ("--script-runs", own.script_runs)):
            if value is not None:
                raise BacktestError(f"{flag} has no effect without --script.")
        return [_find_all(listed(named or default), own.sizer, seed, engine)]
    if contradicting := _flags_against_a_script(named, own, options):
        raise BacktestError(
            f"{contradicting[0]} cannot be used with --script, which brings its own strategy, "
            "feeds and broker, and runs from end to end. Change the script, or use --strategy."
        )
    if engine == "ledger":
        raise BacktestError(_LEDGER_IS_OURS)
    scripts = scripts_of(own.script, own.script_args, own.script_runs, seed)
    runs = [Scripted.of(one, seed) for one in scripts]
    if len({one.name for one in runs}) > 1:  # A portfolio's rows need one name on every market.
        runs = [replace(one, name=Path(scripts[0].name).stem) for one in runs]
    return [Team([one]) for one in runs]


def reference_of(given: Any) -> tuple[str | None, Any]:
    """Its name if it is given one, as in `NAME=path.py:Class` or in a pair, and the rest."""
    if isinstance(given, tuple):
        return str(given[0]), given[1]
    if not isinstance(given, str):
        return None, given
    name, equals, rest = given.partition("=")
    whole = split_reference(given)
    is_path = any(mark in name for mark in "/\\") or (whole is not None and whole[0].is_file())
    return (
        (name.strip(), rest.strip()) if equals and name.strip() and not is_path else (None, given)
    )


def _find_all(several: list[Any], sizer: str | None, seed: int | None, engine: str) -> Team:
    """A name that is taken gets a number. The sizer goes to those that place their own orders."""
    members, notes = list[InOurCerebro](), []
    for number, given in enumerate(several, 1):
        name, reference = reference_of(given)
        found = find_strategy(reference, None, seed, engine)
        name = name or found.name
        if name.casefold() in (one.name.casefold() for one in members):
            notes.append(
                Note.routine(
                    "strategy_renamed",
                    f"--strategy gives the name {name} twice. The later is {name} ({number}).",
                )
            )
            name += f" ({number})"
        members.append(replace(found, name=name))
    return Team(_with_sizer(members, sizer), notes)


def _with_sizer(members: list[InOurCerebro], sizer: str | None) -> list[InOurCerebro]:
    if sizer is None:
        return members
    if all(issubclass(one.kind, TargetWeightStrategy) for one in members):
        raise BacktestError(
            f"--sizer has no effect on {members[0].name}, which trades target weights."
        )
    parsed = parse_sizer(sizer)
    return [
        replace(one, sizer=parsed)
        if isinstance(one, OwnClass) and not issubclass(one.kind, TargetWeightStrategy)
        else one
        for one in members
    ]


def find_strategy(
    named: str | type, sizer: str | None, seed: int | None, engine: str = "backtrader"
) -> InOurCerebro:
    """`named` is a built-in name, "path.py:Class", or a class."""
    kind, execution, notes = named, None, list[Note]()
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
    if kind not in names and engine == "ledger":
        raise BacktestError(_LEDGER_IS_OURS)
    if kind in names:
        found: InOurCerebro = BuiltIn(name, kind, engine=engine)
    else:
        found = OwnClass(name, kind, {}, seed, execution, notes)
    return _with_sizer([found], sizer)[0]


def _flags_against_a_script(named: Any, own: OwnStrategy, options: MarketOptions) -> list[str]:
    series = options.series
    values = {
        "FILE": options.files or None,
        "--strategy": named or None,
        "--sizer": own.sizer,
        "--feed": series.feeds,
    }
    flags = [flag for flag, value in values.items() if value is not None]
    flags += options.span.typed + options.terms.typed
    # The other flags for reading also apply to --signal-from and --labels.
    reads_a_file = series.signal_from is not None or series.labels is not None
    for key in ("symbol", "sheet", "columns", "returns") if reads_a_file else READING:
        if options.reading.get(key) not in (None, True):
            flags.append(READING[key].usage.split()[0])
    return flags
