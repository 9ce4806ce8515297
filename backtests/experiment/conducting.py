"""The one path of `run` and `compare`: plan, try each market, and then try their portfolio."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.experiment.judging.judgement import Judgement
from driftrader.backtests.experiment.markets import each_trial
from driftrader.backtests.experiment.planning.planner import plan
from driftrader.backtests.experiment.planning.settings import settings_of
from driftrader.backtests.experiment.portfolio.trial import PortfolioTrial
from driftrader.backtests.experiment.portfolio.walk_forward import walk_portfolio
from driftrader.backtests.experiment.request import Request
from driftrader.backtests.experiment.trial_runner import TrialRunner
from driftrader.backtests.parallel.markets import IDLE_CORES, reasons_of
from driftrader.backtests.simulation.market.resets import NEVER
from driftrader.backtests.simulation.rows.plan import Plan
from driftrader.backtests.simulation.universe.calendar import why_no_portfolio
from driftrader.backtests.simulation.universe.opening import open_portfolio
from driftrader.backtests.simulation.universe.universe import Member, Universe
from driftrader.data_feeds.notes import Note
from driftrader.detectors.toolkit.progress import reporting_to

Report = TypeVar("Report")
Keeper = Callable[[Report, Member, Plan], Report]
_NO_WALK = Note.warning(
    "no_walk_forward",
    "The portfolio has no walk forward: that takes a year's record, a new year after it, and "
    "markets that can all follow its picks.",
)


@dataclass(frozen=True)
class Experiment(Generic[Report]):
    """All that came of a request.

    Attributes:
        title: A name for its markets together.
        markets: The report on each market that was judged by itself.
        portfolio: The report on their portfolio, if there is one.
        plan: The plan of the portfolio's rows.
        skipped: The reason for each market that was left out.
        notes: Those that are about the request, and not about any one market.
    """

    title: str
    markets: list[Report]
    portfolio: Report | None
    plan: Plan
    skipped: dict[str, str]
    settings: dict[str, Any]
    notes: list[Note]


def conduct(
    request: Request,
    report: Callable[[Judgement], Report],
    keep: Keeper[Report] = lambda report, member, plan: report,
) -> Experiment[Report]:
    """Take a request through planning, trading, scoring and judging.

    Args:
        report: Makes the command's own result from a judgement. For a market of a universe it is
            called in a worker, so what it returns must pickle.
        keep: Is called here with each market's report as it arrives, and returns what to keep.
    """
    return _conduct(request, plan(request), report, keep)


def _conduct(
    request: Request,
    universe: Universe,
    report: Callable[[Judgement], Report],
    keep: Keeper[Report],
) -> Experiment[Report]:
    settings = settings_of(request, universe)
    notes = _describe_request(request, universe)
    is_one_market = len(universe.members) == 1
    why_none = None if is_one_market else _why_no_portfolio(request, universe)
    if why_none:
        notes.append(_no_portfolio(f"There is no portfolio, and no pooled test, since {why_none}."))
    procedure = replace(
        request.procedure,
        has_portfolio=not (is_one_market or why_none),
        rebalances_mixes=is_one_market and settings["rebalance"] != NEVER,
    )
    pooled = None
    if procedure.has_portfolio:
        calendar = open_portfolio(universe, settings["rebalance"])
        pooled = PortfolioTrial(calendar, universe.plans[0], procedure)

    markets = []
    terms = None
    runner = TrialRunner(procedure, report, request.workers, universe.is_several)
    for member, trial in each_trial(universe, runner):
        terms = terms or trial.terms
        if procedure.judges_markets:
            markets.append(keep(trial.report, member, universe.plans[member.plan]))
        if pooled:
            pooled.add(member, trial)

    if len(universe.members) == 1 and not markets:
        # All the other markets failed, so the one that is left is judged by itself after all.
        return _conduct(request, universe, report, keep)
    portfolio = None
    if pooled and len(universe.members) > 1:
        found = _judge_portfolio(pooled, request, universe)
        if isinstance(found, Judgement):
            portfolio = report(found)
        else:
            notes.append(found)
    settings |= vars(terms)
    return Experiment(
        title=universe.title,
        markets=markets,
        portfolio=portfolio,
        plan=universe.plans[0],
        skipped=reasons_of(universe),
        settings=settings,
        notes=notes,
    )


def _describe_request(request: Request, universe: Universe) -> list[Note]:
    notes = list(universe.notes)
    if universe.is_several:
        notes += dict.fromkeys(note for plan in universe.plans for note in plan.notes)
    elif request.cores.typed and not request.procedure.is_table:
        notes.append(IDLE_CORES)
    return notes


def _why_no_portfolio(request: Request, universe: Universe) -> str | None:
    """Return why several markets make no portfolio. One row has no other result, and is refused."""
    is_table = request.procedure.is_table
    if request.procedure.stress and not is_table:
        raise BacktestError("--stress takes one market. Pick one with --symbol, or use `compare`.")
    why = why_no_portfolio(universe.prices)
    if why and not is_table:
        raise BacktestError(
            f"These markets make no portfolio, since {why}. Run each by itself, or use `compare`, "
            "which gives a table for each."
        )
    return why


def _judge_portfolio(
    pooled: PortfolioTrial, request: Request, universe: Universe
) -> Judgement | Note:
    """Return the portfolio's judgement, or a note on why there is none."""
    if pooled.pools.markets < 2:
        return _no_portfolio("There is no portfolio, since only one market outlasts the warm-up.")
    with reporting_to(None):
        judgement = pooled.judgement()
    if judgement is None:
        return _no_portfolio(
            "There is no portfolio, since the script's runs do not have the same rows."
        )
    if not request.procedure.walk_forward:
        return judgement
    rank_by = request.procedure.rank_by
    walked = walk_portfolio(pooled, judgement.scores, universe, request.workers, rank_by)
    notes = judgement.notes if walked else [*judgement.notes, _NO_WALK]
    return replace(judgement, walk_forward=walked, notes=notes)


def _no_portfolio(text: str) -> Note:
    return Note.warning("no_portfolio", text)
