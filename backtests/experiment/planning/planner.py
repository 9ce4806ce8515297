"""From a request to its rows, and to the markets on which they are to be traded."""

from dataclasses import replace
from functools import partial

from driftrader.backtests.experiment.planning import refusals
from driftrader.backtests.experiment.planning.grid import checked_grid, require_room
from driftrader.backtests.experiment.planning.listing import list_signals
from driftrader.backtests.experiment.planning.one_row import (
    default_strategy,
    names_a_strategy,
    plan_one_row,
    those_that_count,
)
from driftrader.backtests.experiment.planning.table import Entrants, plan_table
from driftrader.backtests.experiment.request import Request
from driftrader.backtests.simulation.market.holding import names_held
from driftrader.backtests.simulation.market.opening import MarketOptions, checked_delay
from driftrader.backtests.simulation.market.resets import checked_rebalance
from driftrader.backtests.simulation.market.series import listed
from driftrader.backtests.simulation.rows.plan import Plan
from driftrader.backtests.simulation.rows.routing import flags_and_settings
from driftrader.backtests.simulation.signals.choices import split_names
from driftrader.backtests.simulation.strategies.choosing import choose_teams
from driftrader.backtests.simulation.universe.listing import files_of
from driftrader.backtests.simulation.universe.universe import Universe, open_universe
from driftrader.data_feeds.notes import Note
from driftrader.detectors.toolkit.family import checked_seed
from driftrader.strategies.registry import DEFAULT_STRATEGY

# For fewer rows on one market, summing up their accounts takes far less time than compiling that.
_MANY_ROWS = 50
_FILTER_NEEDS_A_BROKER = Note.warning(
    "filter_needs_backtrader",
    "A filter follows a broker, so Backtrader was used, and not the ledger.",
)


def plan(request: Request) -> Universe:
    """Check a request, plan its rows, and open its markets. Flags that cannot be used are refused
    before any prices are read."""
    is_table = request.procedure.is_table
    refusals.refuse_before_loading(request)
    seed = checked_seed(request.tuning.seed)
    delay = checked_delay(request.holding.delay)
    rebalance = checked_rebalance(request.rebalance)
    options = MarketOptions(
        files_of(request.files),
        request.series,
        request.span,
        request.terms,
        request.reading,
        names_files=is_table,
        benchmark=request.benchmark,
    )
    plans = (_plans_of_a_table if is_table else _plans_of_one_row)(request, options, seed)
    # Only a table keeps the equity of every row on every market.
    rows_kept = max(len(plan.rows) for plan in plans) if is_table else 0
    room_for = partial(require_room, rows_kept)
    return open_universe(plans, options, delay, rebalance, room_for, rows_kept > _MANY_ROWS)


def _plans_of_a_table(request: Request, options: MarketOptions, seed: int | None) -> list[Plan]:
    """Return one plan, or one for each run of a script."""
    choice = request.signal
    flags = {"short": request.holding.short or None, "seed": seed}
    given, notes = flags_and_settings(flags, request.tuning.params)
    entrants = Entrants(
        signals=list_signals(choice.detector, choice.model, choice.learner, request.labels),
        given=given,
        grid=checked_grid(request.grid),
        hold=request.hold,
        engine=request.procedure.engine,
        has_own_benchmark=request.benchmark is not None,
    )
    plans = []
    for team in choose_teams(request.strategy, request.own, options, seed, DEFAULT_STRATEGY):
        refusals.require_a_switch(team, request.holding.short)
        plan = plan_table(team, entrants, request.is_filtered)
        plans.append(replace(plan, notes=[*notes, *team.notes, *plan.notes]))
    return plans


def _plans_of_one_row(request: Request, options: MarketOptions, seed: int | None) -> list[Plan]:
    """Return one plan, or one for each run of a script."""
    engine = request.procedure.engine
    choices, named = split_names(request.signal)
    flags = {
        **choices,
        "short": request.holding.short or None,
        "labels": next(iter(request.labels), None),
        "hold": request.hold,
        "seed": seed,
    }
    given, notes = flags_and_settings(flags, request.tuning.params)
    hold = given.get("hold")
    typed = listed(request.strategy or None)
    loaded = typed if names_held(hold) else typed[-1:]
    plans = []
    for whole in choose_teams(loaded, request.own, options, seed, default_strategy(given), engine):
        team, on_the_team = those_that_count(whole, hold, len(typed))
        refusals.require_a_switch(team, request.holding.short)
        is_filtered = request.is_filtered or names_a_strategy(team, hold)
        plan = plan_one_row(team, given, named, is_filtered)
        refusals.refuse_what_needs_a_filter(plan.rows[0], request)
        on_the_engine = [_FILTER_NEEDS_A_BROKER] if is_filtered and engine == "ledger" else []
        reference = dict(zip(whole.names, loaded, strict=False)).get(team.first.name)
        plans.append(
            replace(
                plan,
                notes=[*notes, *on_the_team, *plan.notes, *on_the_engine],
                typed_strategy=reference if isinstance(reference, str) else None,
            )
        )
    return plans
