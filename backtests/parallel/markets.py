"""A universe's markets as tasks. A worker gets the plans, and the bars of its own market."""

import gc
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, TypeVar

from driftrader.backtests.parallel.tasks import Failure, Outcome, Task
from driftrader.backtests.parallel.workers import Workers
from driftrader.backtests.simulation.universe.universe import (
    STAGE,
    Member,
    Universe,
    working_on_markets,
)
from driftrader.data_feeds.notes import Note

Result = TypeVar("Result")
_MOST_AT_ONCE = 16
IDLE_CORES = Note.warning(
    "idle_cores", "--jobs and --scheduler have no effect, since there is only one market."
)


def each_market(
    universe: Universe,
    workers: Workers,
    work: Callable[..., Result],
    luggage: Callable[[Member], Any] | None = None,
    may_all_fail: bool = False,
    is_quick: bool = False,
) -> Iterator[tuple[Member, Result]]:
    """`work(plan, member)` for each, in their own order, so that sums do not depend on who was
    quickest. One that fails is skipped, and is a member no longer.

    A worker on another machine also gets the `luggage` for its member, as a third argument.
    Work that `is_quick` is handed out for several markets at once.
    """
    members, plans = universe.members, list[Any](universe.plans) or [None]
    size = max(1, min(_MOST_AT_ONCE, len(members) // _MOST_AT_ONCE)) if is_quick else 1
    batches = [members[first : first + size] for first in range(0, len(members), size)]
    packing = luggage and partial(_with_luggage, luggage)
    tasks = [
        Task(partial(_call, work), batch[0].plan, [(one,) for one in batch], packing)
        for batch in batches
    ]
    has_users_code = not all(one.is_ours for plan in universe.plans for one in plan.team)
    with working_on_markets():
        outcomes = workers.run(STAGE, tasks, plans, fork=has_users_code, may_fork=True)
        for batch, found in zip(batches, _in_order(outcomes), strict=True):
            results = [found] * len(batch) if isinstance(found, Failure) else found
            for member, result in zip(batch, results, strict=True):
                if isinstance(result, Failure):
                    universe.skipped[member.name] = result.error
                else:
                    yield member, result
    universe.members = [one for one in members if one.name not in universe.skipped]
    if not may_all_fail:
        universe.require_any(len(universe.members))


def _in_order(outcomes: Iterator[Outcome]) -> Iterator[Any]:
    early, due = dict[int, Any](), 0
    for number, outcome in outcomes:
        early[number] = outcome
        while due in early:
            yield early.pop(due)
            due += 1


def _call(work: Callable[..., Any], plan: Any, batch: list[tuple[Any, ...]]) -> list[Any]:
    results = []
    for member, *luggage in batch:
        try:  # On a copy, so that the tables that a market works out go with it.
            results.append(work(plan, member._replace(market=member.market.changed()), *luggage))
        except Exception as error:
            results.append(Failure(error))
    # A market and its benchmark refer to each other. They are few objects with large arrays, so
    # Python would let thousands pile up before it looked for them.
    gc.collect(0)
    return results


def _with_luggage(luggage: Callable[[Member], Any], batch: list[tuple[Member]]) -> list[Any]:
    return [(member, luggage(member)) for (member,) in batch]


def reasons_of(universe: Universe) -> dict[str, str]:
    """Why each market was skipped."""
    return {name: Failure(error).message for name, error in universe.skipped.items()}
