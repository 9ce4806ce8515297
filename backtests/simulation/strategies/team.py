"""The strategies of one command. Each runs alone, and the first is what the rest stand beside."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from driftrader.backtests.simulation.strategies.strategy import Strategy, declared_parameters
from driftrader.data_feeds.notes import Note


@dataclass(frozen=True)
class Team:
    """A parameter goes to each member that has it, or as `NAME.parameter` to that one."""

    members: Sequence[Strategy]
    notes: Sequence[Note] = ()

    def __iter__(self) -> Iterator[Strategy]:
        return iter(self.members)

    def __len__(self) -> int:
        return len(self.members)

    @property
    def first(self) -> Strategy:
        return self.members[0]

    @property
    def names(self) -> list[str]:
        return [one.name for one in self]

    @property
    def name(self) -> str:
        return " or ".join(self.names)

    @property
    def offered(self) -> list[str]:
        return self._spelt([one.offered for one in self])

    @property
    def own_parameters(self) -> list[str]:
        """Those that are `offered`, but for the keywords that give labels and holdings."""
        return self._spelt([[n for n in one.offered if n not in one.wiring] for one in self])

    @property
    def declared(self) -> list[str]:
        return self._spelt([list(declared_parameters(one.kind)) for one in self])

    def share_of(self, member: Strategy, given: Mapping[str, Any]) -> dict[str, str]:
        """For each of its parameters that is `given`, the name that it is given under."""
        if len(self) == 1:
            return {name: name for name in given}
        spellings = ((name, one) for name in member.offered for one in (name, _of(member, name)))
        found = {name: spelt for name, spelt in spellings if spelt in given}
        return dict(sorted(found.items(), key=lambda pair: list(given).index(pair[1])))

    def with_arguments(self, given: Mapping[str, Any]) -> "Team":
        return Team(
            [
                one.with_arguments({k: given[v] for k, v in self.share_of(one, given).items()})
                for one in self
            ]
        )

    def named_in(self, names: Sequence[str]) -> list[Strategy]:
        """Case is ignored."""
        keys = {name.casefold() for name in names}
        return [one for one in self if one.name.casefold() in keys]

    def _spelt(self, each: list[list[str]]) -> list[str]:
        names = [name for own in each for name in own]
        if len(self) > 1:
            names += [_of(one, name) for one, own in zip(self, each, strict=True) for name in own]
        return list(dict.fromkeys(names))


def _of(member: Strategy, parameter: str) -> str:
    return f"{member.name}.{parameter}"
