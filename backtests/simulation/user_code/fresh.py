"""The one way in which a user's code is run: on a copy of all its state, with dice of its own."""

import io
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext, redirect_stdout
from dataclasses import dataclass, field
from typing import Any

from driftrader.backtests.simulation.user_code.charts import off_screen
from driftrader.backtests.simulation.user_code.dice import dice_for_trading, rolling
from driftrader.backtests.simulation.user_code.execution import Execution
from driftrader.backtests.simulation.user_code.isolation import CopiedState
from driftrader.backtests.simulation.user_code.logs import find_logs
from driftrader.data_feeds.notes import Note

# The copies stand in the user's modules, which all threads see.
_one_at_a_time = threading.RLock()


@dataclass
class Fresh:
    """The last two are known once the run has ended."""

    root: Any
    arguments: dict[str, Any]
    notes: list[Note] = field(default_factory=list)
    uses_dice: bool = False


class Template:
    """A strategy class or a Cerebro, with its arguments and its code's variables.

    Args:
        execution: That of the file which made `root`. None if a program passed it in.
    """

    def __init__(
        self, root: Any, arguments: Mapping[str, Any], execution: Execution | None
    ) -> None:
        self._root, self._arguments, self._execution = root, arguments, execution
        with _one_at_a_time:
            self._logs = [] if execution else find_logs(CopiedState(root, arguments, ()))

    @contextmanager
    def fresh(self, seed: int | None) -> Iterator[Fresh]:
        """Meanwhile the user's code sees copies of its variables, which are then thrown away.

        `seed` is for each random generator that its file has neither seeded nor drawn from.
        """
        execution = self._execution
        modules, files_dice = (execution.modules, execution.dice) if execution else ({}, {})
        with _one_at_a_time:
            shared = [(log, log) for log in self._logs]
            state = CopiedState(self._root, self._arguments, modules.values(), shared)
            fresh = Fresh(state.root, state.arguments)
            screen = off_screen() if execution and execution.draws else nullcontext()
            with rolling(dice_for_trading(seed) | files_dice) as used, state.in_place(), screen:
                yield fresh
                changed = [] if execution else state.changed()
        # Many files set a seed out of habit, which matters only beside one of ours.
        fresh.uses_dice = bool(used or (files_dice and seed is not None))
        if changed:
            fresh.notes.append(
                Note.warning(
                    "copy_changed",
                    f"The strategy changed a copy of {', '.join(changed)}, and not your program's "
                    "own.",
                )
            )
        if state.stuck:
            fresh.notes.append(
                Note.warning(
                    "iterator_shared",
                    f"An iterator in {', '.join(state.stuck)} cannot be copied, so each run of the "
                    "strategy goes on where the last one left it. Make it a list, or make it in "
                    "__init__.",
                )
            )


@contextmanager
def on_a_copy(root: Any, has_own_code: bool) -> Iterator[Any]:
    """For running a part of a user's set-up again. It leaves no trace and prints nothing."""
    if not has_own_code:
        yield CopiedState(root, {}, ()).root
        return
    with _one_at_a_time:
        state = CopiedState(root, {}, ())
        with rolling(dice_for_trading(None)), state.in_place(), redirect_stdout(io.StringIO()):
            yield state.root
