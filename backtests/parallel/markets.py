"""A universe's markets as tasks. A worker gets the plans, and the bars of its own market."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from driftrader.backtests.parallel.tasks import Failure, Task
from driftrader.backtests.parallel.workers import Workers
from driftrader.backtests.simulation.universe.universe import (
    STAGE,
    Member,
    Universe,
    working_on_markets,
)

Result = TypeVar("Result")
IDLE_CORES = "--jobs and --scheduler have no effect, since there is only one market."


def each_market(
    universe: Universe,
    workers: Workers,
    work: Callable[..., Result],
    luggage: Callable[[Member], Any] | None = None,
    may_all_fail: bool = False,
) -> Iterator[tuple[Member, Result]]:
    """`work(plan, member)` for each, in their own order, so that sums do not depend on who was
    quickest. One that fails is skipped, and is a member no longer.

    A worker on another machine also gets the `luggage` for its member, as a third argument.
    """
    members, plans = universe.members, list[Any](universe.plans) or [None]
    packing = luggage and partial(_with_luggage, luggage)
    tasks = [Task(partial(_call, work), one.plan, (one,), packing) for one in members]
    has_users_code = not all(one.is_ours for plan in universe.plans for one in plan.team)
    early, due = dict[int, Any](), 0
    with working_on_markets():
        for number, outcome in workers.run(STAGE, tasks, plans, fork=has_users_code, may_fork=True):
            early[number] = outcome
            while due in early:
                member, result = members[due], early.pop(due)
                due += 1
                if isinstance(result, Failure):
                    universe.skipped[member.name] = result.error
                else:
                    yield member, result
    universe.members = [one for one in members if one.name not in universe.skipped]
    if not may_all_fail:
        universe.require_any(len(universe.members))


def _call(work: Callable[..., Any], plan: Any, arguments: tuple[Any, ...]) -> Any:
    member, *luggage = arguments
    # On a copy, so that the tables that a market works out go with it.
    return work(plan, member._replace(market=replace(member.market)), *luggage)


def _with_luggage(luggage: Callable[[Member], Any], arguments: tuple[Member]) -> tuple[Any, ...]:
    return *arguments, luggage(arguments[0])


def reasons_of(universe: Universe) -> dict[str, str]:
    """Why each market was skipped."""
    return {name: Failure(error).message for name, error in universe.skipped.items()}
