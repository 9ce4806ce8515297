"""Models as they are listed for a sweep: names with their own parameters, or objects."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.settings import parse_settings
from driftrader.backtests.simulation.user_code.model_file import Reference, split_choice
from driftrader.detectors.toolkit.family import DEFAULT_SEED, Family
from driftrader.detectors.toolkit.parameters import whole_number


class Choice(NamedTuple):
    label: str
    choice: Any
    parameters: dict[str, Any]


def labelled_choices(family: Family, listed: Any) -> list[Choice]:
    """`listed` is None, one, or several. A name can carry parameters: "arf:preset=ultra"."""
    if not isinstance(listed, list | tuple):
        listed = [] if listed is None else [listed]
    found: dict[str, Choice] = {}
    for one in listed:
        choice, own = split_choice(one) if type(one) is str else (one, [])
        label = ":".join([_name_among(family, choice, found), *own])
        if label in found and isinstance(one, str):
            raise BacktestError(f"--{family.kind} {label} is given twice. Leave one out.")
        if label in found:
            label += f" ({len(found) + 1})"
        found[label] = Choice(label, choice, parse_settings(own))
        if len(found[label].parameters) < len(own):
            raise BacktestError(f"--{family.kind} {label} sets a parameter twice. Leave one out.")
        if family.kind in found[label].parameters:
            raise BacktestError(
                f"{label} names two {family.kind}s. Give each a --{family.kind} of its own."
            )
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
