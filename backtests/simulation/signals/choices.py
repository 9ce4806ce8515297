"""Detectors, models and learners as users give them: objects, or names with parameters."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.options import SignalChoice
from driftrader.backtests.settings import bare_name, name_in, parse_settings
from driftrader.backtests.simulation.user_code.model_file import Reference, as_choice, split_choice
from driftrader.detectors.toolkit.family import DEFAULT_SEED, Family
from driftrader.detectors.toolkit.parameters import whole_number


class Choice(NamedTuple):
    label: str
    choice: Any
    parameters: dict[str, Any]


class InName(NamedTuple):
    """A parameter that came in a signal's name. For `--detector sma:window=50`, the `flag` is
    "detector", the `name` is "window", and it is `typed` as "sma:window"."""

    flag: str
    name: str
    value: Any
    typed: str


def split_names(signal: SignalChoice) -> tuple[dict[str, Any], list[InName]]:
    """Return what each flag chooses, and the parameters that came in the names. This is what lets
    the name of a row of `compare` serve as a flag."""
    choices = {}
    named = []
    for flag, given in vars(signal).items():
        choices[flag], _, parameters = _split_name(flag, given)
        named += [
            InName(flag, name, value, f"{choices[flag]}:{name}")
            for name, value in parameters.items()
        ]
    return choices, named


def _split_name(flag: str, given: Any) -> tuple[Any, list[str], dict[str, Any]]:
    """Return the choice, its settings as they were typed, and their values by name."""
    if type(given) is not str:
        return given, [], {}
    choice, settings = split_choice(given)
    if not isinstance(choice, Reference):
        choice = choice.removesuffix(f" ({flag})")  # A table tells the two `icm` apart in this way.
    if not all(name_in(setting) and "=" in setting for setting in settings):
        raise BacktestError(
            f"--{flag} {given}: what follows a colon must be NAME=VALUE, as in sma:window=50."
        )
    parameters = {name: as_choice(name, value) for name, value in parse_settings(settings).items()}
    if len(parameters) < len(settings):
        raise BacktestError(f"--{flag} {given} sets a parameter twice. Leave one out.")
    if flag in map(bare_name, parameters):
        raise BacktestError(f"{given} names two {flag}s. Give each a --{flag} of its own.")
    return choice, settings, parameters


def labelled_choices(family: Family, listed: Any) -> list[Choice]:
    """`listed` is None, one, or several. A name can carry parameters: "arf:preset=ultra"."""
    if not isinstance(listed, list | tuple):
        listed = [] if listed is None else [listed]
    found: dict[str, Choice] = {}
    for one in listed:
        choice, own, parameters = _split_name(family.kind, one)
        label = ":".join([_name_among(family, choice, found), *own])
        if label in found and isinstance(one, str):
            raise BacktestError(f"--{family.kind} {label} is given twice. Leave one out.")
        if label in found:
            label += f" ({len(found) + 1})"
        values = {bare_name(name): value for name, value in parameters.items()}
        found[label] = Choice(label, choice, values)
    return list(found.values())


def _name_among(family: Family, choice: Any, found: Mapping[str, Choice]) -> str:
    """A user's name that is taken comes after that of its file."""
    name = family.name_of(choice)
    if not isinstance(choice, Reference):
        return name
    is_taken = name in found and found[name].choice != choice
    return f"{choice.path.stem}.{name}" if is_taken or name in family.entries else name


def seeds_of_runs(seed: int | None, runs: int) -> list[int | None]:
    """With neither given, the one seed is None, so that an instance keeps its own."""
    first = whole_number("seed", DEFAULT_SEED if seed is None else seed, 0, 2**52)
    count = whole_number("--runs", runs, at_most=10_000)
    return [None] if seed is None and count == 1 else list(range(first, first + count))
