"""The one way in which a user's code is run: on a copy of all its state, with dice of its own."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from driftrader.backtests.simulation.user_code.dice import dice_for_trading, rolling
from driftrader.backtests.simulation.user_code.execution import Execution
from driftrader.backtests.simulation.user_code.isolation import Snapshot
from driftrader.backtests.simulation.user_code.logs import find_logs


@dataclass
class Fresh:
    root: Any
    arguments: dict[str, Any]
    uses_dice: bool = False  # Known once the run has ended.


class Template:
    """A strategy class or a Cerebro as it stands now, with its arguments and its code's variables.

    Args:
        execution: That of the file which made `root`. None if a program passed it in.
    """

    def __init__(
        self, root: Any, arguments: Mapping[str, Any], execution: Execution | None
    ) -> None:
        contents = root, dict(arguments)
        self._files_dice = execution.dice if execution else {}
        self._snapshot = Snapshot(contents, execution.modules.values() if execution else ())
        if execution is None:
            variables = [*self._snapshot.variables, *arguments.items()]
            if logs := find_logs(variables, self._snapshot.functions):
                self._snapshot = Snapshot(contents, (), shared=logs)

    @contextmanager
    def fresh(self, seed: int | None) -> Iterator[Fresh]:
        """Meanwhile the user's code sees copies of its variables, which are then thrown away.

        `seed` is for each random generator that its file has neither seeded nor drawn from.
        """
        dice = dice_for_trading(seed) | self._files_dice
        with rolling(dice) as used, self._snapshot.copy_in_place() as contents:
            fresh = Fresh(*contents)
            yield fresh
        # Many files set a seed out of habit, which matters only beside one of ours.
        fresh.uses_dice = bool(used or (self._files_dice and seed is not None))
