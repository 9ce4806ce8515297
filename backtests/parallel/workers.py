"""Choosing where tasks run."""

import time
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Any

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.parallel.forked import can_fork
from driftrader.backtests.parallel.tasks import Numbered, Outcome, Task, attempt
from driftrader.detectors.toolkit.parameters import whole_number
from driftrader.detectors.toolkit.progress import as_part_of, report_progress

# About what it takes to start a process and import the package, and to copy this one.
_START_UP_SECONDS, _FORK_SECONDS = 2.0, 0.25
_STEPS = 100  # Of progress, in a task.


@dataclass(frozen=True)
class Workers:
    """`jobs` processes, or the Dask `scheduler` at an address. With neither, work begins in this
    process, and moves to all cores once enough of it is left to pay for starting them."""

    jobs: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.jobs is not None:
            whole_number("--jobs", self.jobs, at_most=1024)
            if self.scheduler is not None:
                raise BacktestError("Give --jobs or --scheduler, not both.")

    def run(
        self,
        stage: str,
        tasks: Sequence[Task],
        datasets: Sequence[Any],
        *,
        fork: bool = False,
        may_fork: bool = False,
    ) -> Iterator[Outcome]:
        """Yield each task's outcome as it arrives, and keep none.

        With `fork`, workers are copies of this process, so only results need to pickle. Where a
        fork is not safe, the work stays here. Either way, a task must leave its data set as it was.
        `may_fork` uses copies where that is safe, only because they start sooner.
        """
        if fork:
            self.refuse_scheduler()
        start_up = _START_UP_SECONDS
        if may_fork and can_fork():
            fork, start_up = True, _FORK_SECONDS
        outcomes = self._outcomes(stage, list(enumerate(tasks)), datasets, fork, start_up)
        with closing(outcomes):  # Ctrl-C stops the workers at once, wherever it lands.
            for done, outcome in enumerate(outcomes, 1):
                report_progress(stage, done * _STEPS, len(tasks) * _STEPS)
                yield outcome

    def refuse_scheduler(self) -> None:
        """For work that cannot leave this machine."""
        if self.scheduler is not None:
            raise BacktestError(
                "--scheduler cannot be used with a script or a strategy of your own, which cannot "
                "be sent to another machine. Use --jobs."
            )

    def _outcomes(
        self,
        stage: str,
        tasks: list[Numbered],
        datasets: Sequence[Any],
        fork: bool,
        start_up: float,
    ) -> Generator[Outcome, None, None]:
        if tasks and self.scheduler is not None:
            from driftrader.backtests.parallel.cluster import run_on_cluster

            yield from run_on_cluster(tasks, datasets, self.scheduler)
            return
        done, seconds = 0, list[float]()
        while done < len(tasks) and (
            self._stays_here(seconds, len(tasks) - done, start_up) or (fork and not can_fork())
        ):
            (position, task), began = tasks[done], time.perf_counter()
            with as_part_of(stage, done * _STEPS, _STEPS, len(tasks) * _STEPS):
                result = attempt(task, datasets[task.data])
            seconds.append(time.perf_counter() - began + (seconds[-1] if seconds else 0.0))
            yield position, result
            done += 1
        if done < len(tasks):
            from driftrader.backtests.parallel.local import run_in_processes

            yield from run_in_processes(tasks[done:], datasets, int(self.jobs or _cores()), fork)

    def _stays_here(self, seconds: list[float], left: int, start_up: float) -> bool:
        """`seconds` is the time that the tasks had taken after each."""
        if self.jobs is not None:
            return self.jobs == 1
        if not seconds or seconds[-1] < start_up or left < 2:
            return True
        if len(seconds) > 1:  # The first also loads what all need.
            each = (seconds[-1] - seconds[0]) / (len(seconds) - 1)
        else:
            each = seconds[0] if seconds[0] > _START_UP_SECONDS else 0.0
        return each * left < 2 * start_up or _cores() == 1


def _cores() -> int:
    from loky import cpu_count  # It knows the limits of a container.

    return int(cpu_count())
