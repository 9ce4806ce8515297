"""What goes to standard error: notes, progress and errors."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, redirect_stdout

import typer

from driftrader.backtests.cli.machine import BAD_INPUT, is_lack_of_memory
from driftrader.backtests.errors import BacktestError
from driftrader.backtests.reports.tables import printable
from driftrader.backtests.simulation.market.series import listed
from driftrader.backtests.simulation.strategies.choosing import reference_of
from driftrader.backtests.simulation.user_code.failures import describe_failure
from driftrader.backtests.simulation.user_code.strategy_file import split_reference
from driftrader.data_feeds import DataError
from driftrader.signals import NotEnoughBarsError, ParameterError

FINDING = 1  # The exit code for the audit's finding, or a sweep's failed row.
_QUIET_SECONDS = 1.0
_REDRAW_SECONDS = 0.1


def print_notes(notes: Iterable[str]) -> None:
    sys.stdout.flush()
    for note in notes:
        print(f"Note: {printable(note)}", file=sys.stderr)


@contextmanager
def bad_input_exits(strategy: str | list[str] | None = None) -> Iterator[None]:
    """Turn our errors, and those of a user's `strategy` file, into one line and exit 2."""
    try:
        yield
    except Exception as error:
        ours = isinstance(error, BacktestError | DataError | NotEnoughBarsError | ParameterError)
        references = (split_reference(reference_of(one)[1]) for one in listed(strategy))
        paths = [one[0] for one in references if one]
        if not ours and (not paths or is_lack_of_memory(error)):
            raise
        message = str(error) if ours else describe_failure(error, *paths)
        print(f"Error: {printable(message)}", file=sys.stderr)
        raise typer.Exit(BAD_INPUT) from None


@contextmanager
def working() -> Iterator[Callable[[str, int, int], None]]:
    """Yield a progress callback, whose bar appears on a terminal once the work has taken a while.

    Meanwhile standard output, which is for results, is closed to a strategy's print calls.
    """
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    # It has no thread of its own, beside which workers could not be forked.
    bar = Progress(console=console, transient=True, auto_refresh=False)
    task = bar.add_task("")
    quiet_until, drawn_at = time.monotonic() + _QUIET_SECONDS, 0.0

    def report(stage: str, done: int, total: int) -> None:
        nonlocal drawn_at
        now, is_new = time.monotonic(), bar.tasks[0].description != stage
        if (
            console.is_terminal
            and now > quiet_until
            and (is_new or now > drawn_at + _REDRAW_SECONDS)
        ):
            if is_new:
                bar.reset(task, description=stage, total=total, completed=done)
            bar.start()
            bar.update(task, completed=done, refresh=True)
            drawn_at = now

    with redirect_stdout(sys.stderr):
        try:
            yield report
        finally:
            if bar.live.is_started:
                bar.stop()
