"""The settings that a result keeps, from which its request could be made again."""

from typing import Any

from driftrader.backtests.experiment.request import Request
from driftrader.backtests.simulation.market.resets import MONTHLY, NEVER
from driftrader.backtests.simulation.rows.plan import Plan
from driftrader.backtests.simulation.universe.naming import signal_source
from driftrader.backtests.simulation.universe.universe import Universe


def settings_of(request: Request, universe: Universe) -> dict[str, Any]:
    """Return the settings that are known before anything is traded."""
    first = universe.members[0].market
    plan = universe.plans[-1]
    shared = {
        **vars(request.span),
        **vars(first.terms),
        **vars(request.holding),
        "hold": request.hold,
        "rebalance": request.rebalance or (MONTHLY if len(universe.members) > 1 else NEVER),
        "label_bars": request.series.label_bars,
        "feeds": first.other_feeds,
        "sha256": first.digests,
        "benchmark": request.benchmark,
        **request.own.settings,
        "engine": request.procedure.engine,
        "read": universe.read_options,
    }
    if request.procedure.is_table:
        source = signal_source([member.market for member in universe.members])
        return _of_a_table(request, plan) | {"source": source} | shared
    return _of_one_row(request, plan) | shared


def _of_a_table(request: Request, plan: Plan) -> dict[str, Any]:
    procedure = request.procedure
    return {
        "strategy": plan.team.first.name if request.is_filtered else None,
        "strategies": plan.team.names if request.is_filtered else [],
        "labels": [labels.name for labels in request.labels],
        "seed": request.tuning.seed,
        "params": dict(request.tuning.params or {}),
        "grid": dict(plan.grid),
        "rank_by": procedure.rank_by,
        "luck": procedure.luck,
        "walk_forward": procedure.walk_forward,
        "stress": procedure.stress,
    }


def _of_one_row(request: Request, plan: Plan) -> dict[str, Any]:
    return {
        "strategy": plan.typed_strategy or plan.team.first.name,
        "strategies": plan.team.names,
        "labels": request.labels[0].name if request.labels else None,
        "filter": plan.rows[0].filter is not None,
    }
