"""One audit: the original run, a repeat, reruns with other futures, the verdict."""

from collections.abc import Iterable
from dataclasses import replace
from fnmatch import fnmatchcase
from typing import Any

import pandas as pd

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.experiment.planning.one_row import plan_one_row
from driftrader.backtests.experiment.planning.refusals import require_a_switch
from driftrader.backtests.lookahead.comparison import ERROR, Difference
from driftrader.backtests.lookahead.cuts import choose_cuts
from driftrader.backtests.lookahead.early_reads import ran_off_the_end
from driftrader.backtests.lookahead.evidence import Evidence
from driftrader.backtests.lookahead.notes import describe_audit
from driftrader.backtests.lookahead.quiet import silenced
from driftrader.backtests.lookahead.result import AuditResult, Cut, Finding, Verdict
from driftrader.backtests.lookahead.search import Search
from driftrader.backtests.lookahead.subject import Subject
from driftrader.backtests.lookahead.trace import Trace
from driftrader.backtests.options import Holding, Series, SignalChoice, Span, Terms, Tuning, command
from driftrader.backtests.settings import parse_hold
from driftrader.backtests.simulation.market.notes import describe_timing
from driftrader.backtests.simulation.market.opening import MarketOptions, checked_delay
from driftrader.backtests.simulation.market.prices import Prices
from driftrader.backtests.simulation.rows.routing import flags_and_settings
from driftrader.backtests.simulation.signals.choices import split_names
from driftrader.backtests.simulation.signals.labels import only_labels
from driftrader.backtests.simulation.strategies.choosing import find_strategy
from driftrader.backtests.simulation.strategies.team import Team
from driftrader.detectors.toolkit.family import checked_seed
from driftrader.detectors.toolkit.parameters import ParameterError, unknown_name, whole_number
from driftrader.signals import NotEnoughBarsError
from driftrader.signals.base import require_bars

DEFAULT_CUTS = 16
_FEWEST_CUTS = 4


@command
def audit(
    strategy: str | type,
    prices: Prices = None,
    *,
    cuts: int | None = None,
    ignore: str | Iterable[str] = (),
    sizer: str | None = None,
    signal: SignalChoice,
    series: Series,
    tuning: Tuning,
    holding: Holding,
    span: Span,
    terms: Terms,
    **read_options: Any,
) -> AuditResult:
    """Look for look-ahead in a Backtrader strategy, as `driftrader audit` does.

    Args:
        strategy: A name from `driftrader list`, "path.py:Class", or a Backtrader strategy class.
        start: The first bar on which a decision is made. None is the file's first.
        cuts: At how many points to replace the future. None is 16.
        ignore: Lines not to compare, by name or by a pattern with `*`.

    The other arguments are those of `run`.

    >>> audit("regime", end="1999-06", cuts=4).verdict
    'passed'
    """
    count = whole_number("--cuts", DEFAULT_CUTS if cuts is None else cuts, at_least=_FEWEST_CUTS)
    patterns = [ignore] if isinstance(ignore, str) else list(ignore or ())
    seed, delay = checked_seed(tuning.seed), checked_delay(holding.delay)
    hold, labels = parse_hold(holding.hold), only_labels(series, read_options)
    choices, named = split_names(signal)
    flags = {**choices, "short": holding.short or None, "hold": hold, "labels": labels}
    given, notes = flags_and_settings(flags | {"seed": seed}, tuning.params)
    with silenced():
        chosen = Team([find_strategy(strategy, sizer, seed)])
    require_a_switch(chosen, holding.short)
    plan = plan_one_row(chosen, given, named)
    market = plan.market(MarketOptions([prices], series, span, terms, read_options))
    # The usual warm-up would hide a mistake on the first bar.
    market = replace(market, delay=delay, first_bar=0 if span.start is None else market.first_bar)
    subject = Subject(plan.rows[0], market)

    original = subject.run(subject.end, pinned={})
    _require_usable(subject, original)
    search = Search(subject, original, _matching_lines(patterns, original))
    found = _investigate(search, count)
    times, data = market.bars.index, market.data
    findings = [_finding(one, times) for one in found]
    tried = _cuts_tried(search, times)
    return AuditResult(
        name=subject.strategy.name,
        verdict=_verdict(found, original),
        finding=findings[0] if findings else None,
        other_findings=findings[1:],
        start=times[market.first_bar],
        end=times[-1],
        cuts=tried,
        lines=[name for name in original.lines if name not in search.left_out],
        covered=_coverage(tried, original, times),
        data=data,
        settings={
            "strategy": strategy if isinstance(strategy, str) else subject.strategy.name,
            **vars(span),
            **vars(terms),
            **vars(holding),
            "params": subject.strategy.settled,
            "cuts": count,
            "ignore": patterns,
            "read": vars(data.options),
        },
        notes=data.notes
        + notes
        + plan.notes
        + (subject.strategy.signal.describe(market) if subject.strategy.signal else [])
        + describe_timing(market)
        + describe_audit(search, times, bool(found)),
    )


def _require_usable(subject: Subject, original: Trace) -> None:
    """Raise the original run's error, unless reading past the last bar could have caused it."""
    error, who = original.error, f"An audit of {subject.strategy.name}"
    needed = error.needed if isinstance(error, NotEnoughBarsError) else original.warm_up
    require_bars(who, needed + 1, subject.bars)  # A warm-up does not count the bar to change.
    if isinstance(error, ParameterError | NotEnoughBarsError):
        raise error
    if error is None:
        if not original.finished_bars:
            raise BacktestError(f"{subject.strategy.name} stopped before its first close.")
    elif not ran_off_the_end(error, subject.bars):
        may_be_the_end = isinstance(error, IndexError) or original.reached == subject.end
        if not (may_be_the_end and original.finished_bars):
            raise subject.explain(error) from error


def _matching_lines(patterns: list[str], original: Trace) -> list[str]:
    for pattern in patterns if original.reached else ():
        if not any(fnmatchcase(name, pattern) for name in original.lines):
            raise unknown_name("line for --ignore", pattern, original.lines)
    return [name for name in original.lines if any(fnmatchcase(name, one) for one in patterns)]


def _investigate(search: Search, count: int) -> list[Evidence]:
    subject, original = search.subject, search.original
    if original.finished_bars:
        cuts = choose_cuts(original, subject.bars, subject.first_bar, count)
        unstable = search.check_repeat(subject.run(subject.end), subject.end)
        if found := [unstable] if unstable else search.try_cuts(cuts):
            return found
    if error := original.error:
        if not ran_off_the_end(error, subject.bars):
            raise subject.explain(error) from error
        failure = Difference(original.reached or subject.end, ERROR, None, subject.describe(error))
        return [Evidence(failure, subject.end, "cut-off")]
    if not {"up", "down"} <= set(search.compared[cuts[-1]]):
        raise BacktestError(
            f"{subject.strategy.name} cannot be audited, as it fails on changed prices: "
            f"{search.failures[-1]}"
        )
    return []


def _verdict(found: list[Evidence], original: Trace) -> Verdict:
    if found:
        return "not-repeatable" if found[0].future == "real" else "look-ahead"
    return "passed" if original.fills else "never-trades"


def _finding(found: Evidence, times: "pd.Index[pd.Timestamp]") -> Finding:
    moment, line, original, rerun = found.difference
    return Finding(
        time=times[moment.bar],
        bar=moment.bar + 1,
        line=line,
        original=original,
        rerun=rerun,
        cut=times[found.cut.bar],
        at_open=not found.cut.closed,
        future=found.future,
        first_decision=times[found.first_decision.bar] if found.first_decision else None,
        cause=found.cause,
    )


def _cuts_tried(search: Search, times: "pd.Index[pd.Timestamp]") -> list[Cut]:
    decided = {decision.moment for decision in search.original.decisions}
    return [
        Cut(times[at.bar], at.bar + 1, not at.closed, at in decided, futures, search.skipped[at])
        for at, futures in search.compared.items()
    ]


def _coverage(cuts: list[Cut], original: Trace, times: "pd.Index[pd.Timestamp]") -> dict[str, Any]:
    counted = [cut for cut in cuts if {"up", "down"} <= set(cut.compared)]
    bars = counted[-1].bar if counted else 0
    return {
        "first": times[0] if bars else None,
        "last": times[bars - 1] if bars else None,
        "bars": bars,
        "decisions": sum(decision.moment.bar < bars for decision in original.decisions),
        "cuts": len(counted),
        "cuts_on_decisions": sum(cut.on_decision for cut in counted),
        "reruns": sum(len(cut.compared) for cut in cuts),
        "skipped": sum(len(cut.skipped) for cut in cuts),
    }
