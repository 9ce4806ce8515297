"""Taking `--set` and `--grid` to whoever has the parameter: the strategy, or the signal."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from driftrader.backtests.settings import OF_SIGNAL, OF_STRATEGY
from driftrader.backtests.simulation.user_code.model_file import as_choice
from driftrader.data_feeds.notes import Note
from driftrader.detectors.toolkit.parameters import require_known

# By the name as it was typed: the side that a parameter is meant for, and its name.
Sides = Mapping[str, tuple[str, str]]


class Routed(NamedTuple):
    """The values by the parameters' own names, and each name as it was typed, by its full name."""

    strategy: dict[str, Any]
    signal: dict[str, Any]
    typed: dict[str, str]
    notes: list[Note]

    def spelling(self, side: str) -> dict[str, str]:
        return {k.removeprefix(side): v for k, v in self.typed.items() if k.startswith(side)}


@dataclass(frozen=True)
class Router:
    """Decides whether a parameter is the strategy's or the signal's.

    Attributes:
        who: The strategy's name.
        signal_first: Of the names that both have, those that go to the signal unless prefixed.
        unremarked: Those whose sharing is not worth a note.
        inside: Those of a signal that the strategy makes itself, which either prefix reaches.
        sides: Those that go to one side if that side has them, and else to whoever does.
    """

    who: str
    of_strategy: Collection[str]
    of_signal: Collection[str]
    signal_first: Collection[str] = ()
    unremarked: Collection[str] = ()
    inside: Collection[str] = ()
    sides: Sides = field(default_factory=dict)

    def route(self, given: Mapping[str, Any]) -> Routed:
        routed = Routed({}, {}, {}, [])
        for typed, value in given.items():
            side, name = self._owner(typed)
            if earlier := routed.typed.get(side + name):
                routed.notes.append(describe_given_twice(earlier, typed))
            routed.typed[side + name] = typed
            (routed.strategy if side == OF_STRATEGY else routed.signal)[name] = value
        routed.notes.extend(self._describe_shared(routed.typed))
        return routed

    def _owner(self, typed: str) -> tuple[str, str]:
        if typed in self.sides:
            side, typed = self.sides[typed]
            if typed in (self.of_strategy if side == OF_STRATEGY else self.of_signal):
                return side, typed
        if typed.startswith(OF_SIGNAL) and typed.removeprefix(OF_SIGNAL) in self.inside:
            return OF_STRATEGY, typed.removeprefix(OF_SIGNAL)
        for side, owner, known in (
            (OF_STRATEGY, self.who, self.of_strategy),
            (OF_SIGNAL, "signal", self.of_signal),
        ):
            if typed.startswith(side):
                require_known(f"{owner} parameter", [typed.removeprefix(side)], known)
                return side, typed.removeprefix(side)
        require_known("parameter", [typed], [*self.of_strategy, *self.of_signal])
        is_signals = typed in self.of_signal and typed in self.signal_first
        return OF_STRATEGY if typed in self.of_strategy and not is_signals else OF_SIGNAL, typed

    def _describe_shared(self, typed: Mapping[str, str]) -> Iterable[Note]:
        for full, name in typed.items():
            if name in self.unremarked or not (name in self.of_strategy and name in self.of_signal):
                continue
            if full.startswith(OF_SIGNAL):
                went = "the filter" if name == "detector" else "the detector"
                other, prefix = self.who, OF_STRATEGY
            else:
                went, other, prefix = self.who, "the detector", OF_SIGNAL
            text = f"{name} went to {went}. For that of {other}, write {prefix}{name}."
            yield Note.routine("shared_parameter", text)


def describe_given_twice(earlier: str, later: str) -> Note:
    """Return the note on a parameter that was given under both of these spellings."""
    text = f"{earlier} and {later} are one parameter. {later} counts."
    return Note.warning("parameter_given_twice", text)


def flags_and_settings(
    flags: Mapping[str, Any], settings: Mapping[str, Any] | None
) -> tuple[dict[str, Any], list[Note]]:
    """The flags that were given, as parameters, and a note on each that `--set` overrules."""
    given = {name: value for name, value in flags.items() if value is not None}
    settings = settings or {}
    notes = [
        Note.warning("flag_overruled", f"--set {name} overrules --{name}.")
        for name, value in given.items()
        if name in settings and settings[name] is not value and settings[name] != value
    ]
    return {k: as_choice(k, v) for k, v in (given | dict(settings)).items()}, notes
