"""The one scorer, for the rows of a market, for portfolios, and for bare equity."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from driftrader.backtests.analysis import metrics
from driftrader.backtests.analysis.bills import why_too_calm
from driftrader.backtests.analysis.luck import Assessment, assess, assess_leads
from driftrader.backtests.analysis.picking import block_moments
from driftrader.backtests.analysis.regimes import Figures, regime_figures
from driftrader.backtests.analysis.returns import Curves
from driftrader.backtests.analysis.tallies import (
    Tallies,
    label_codes,
    profits_by_regime,
    regime_tallies,
)
from driftrader.backtests.analysis.universe.pooling import evidence_of
from driftrader.backtests.experiment.scoring.inputs import Context, Entry
from driftrader.backtests.experiment.scoring.scores import Score, Steps
from driftrader.backtests.simulation.market.account import Account, Books
from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.rows.row import lacks_labels
from driftrader.backtests.simulation.universe.sleeve import Sleeve
from driftrader.detectors.base import BEAR
from driftrader.detectors.toolkit.arrays import Floats

_NO_FILLS = dict.fromkeys(metrics.TRADING_METRICS, math.nan)


def score(
    equity: Curves, market: Market, entries: Sequence[Entry], context: Context
) -> list[Score]:
    """Return a score for each of a batch of rows that were traded on one market.

    Args:
        equity: A row for each of the `entries`, and a column for each close that they lasted.
        entries: Only their names are needed. Where one has fills or labels, those are used too.
    """
    accounts = [
        entry.account or Account(market, Books.of_equity(own))
        for entry, own in zip(entries, equity, strict=True)
    ]
    ratios = metrics.measure_equity(equity, market, context.procedure.is_compiled)
    scores = [
        Score(
            name=entry.name,
            rival=entry.rival,
            figures=metrics.with_trading(own_ratios, _trading_metrics(entry), account.equity),
            equity=_over_the_window(account.equity, context),
            cautions=entry.cautions,
        )
        for entry, account, own_ratios in zip(entries, accounts, ratios, strict=True)
    ]
    if context.is_judged and context.procedure.is_table:
        _add_moments(scores, equity, context)
    tallies = [_tallies(*pair, context) for pair in zip(entries, accounts, strict=True)]
    if context.is_judged:
        regimes = regime_figures(tallies, market.periods_per_year)
        for found, entry, figures in zip(scores, entries, regimes, strict=True):
            _add_regimes(found, entry, figures, context)
        for found, entry, account in zip(scores, entries, accounts, strict=True):
            _add_tests(found, entry, account, context)
    if context.joins_portfolio:
        for found, entry, account, own in zip(scores, entries, accounts, tallies, strict=True):
            found.tallies = own
            _add_share_in_a_portfolio(found, entry, account)
    return scores


def score_accounts(entries: Sequence[Entry], context: Context) -> list[Score]:
    """Score entries that have accounts, in as few batches as their markets allow. A ruined row
    lasts less long than the others, and so has a batch of its own."""
    batches: defaultdict[tuple[Market, int], list[tuple[Entry, Floats]]] = defaultdict(list)
    for entry in entries:
        assert entry.account is not None
        equity = entry.account.equity
        batches[entry.account.market, len(equity)].append((entry, equity))
    scores: dict[Entry, Score] = {}
    for (market, _), members in batches.items():
        own, curves = zip(*members, strict=True)
        scores.update(zip(own, score(curves, market, own, context), strict=True))
    return [scores[entry] for entry in entries]


def _trading_metrics(entry: Entry) -> dict[str, float]:
    if entry.pooled:
        return dict(entry.pooled.trading)
    return metrics.measure_trading(entry.account) if entry.account else _NO_FILLS


def _over_the_window(equity: Floats, context: Context) -> Floats:
    missing = context.market.length - len(equity)
    return np.pad(equity, (0, missing), "edge") if missing > 0 else equity


def _add_moments(scores: list[Score], equity: Curves, context: Context) -> None:
    """Nobody would pick a row that does not last, so such a row gets none."""
    if len(equity[0]) == context.market.length:
        for found, moments in zip(scores, block_moments(equity, context.market), strict=True):
            found.moments = None if found.is_ruined else moments


def _tallies(entry: Entry, account: Account, context: Context) -> Tallies:
    if entry.labels is None or not (context.is_judged or context.joins_portfolio):
        return {}
    labels = entry.labels
    return regime_tallies(account, labels.codes, labels.names, context.procedure.is_compiled)


def _add_regimes(found: Score, entry: Entry, figures: Figures, context: Context) -> None:
    """Add the figures of each regime, and what the row's own labels told of the market."""
    if entry.pooled:
        found.regimes = entry.pooled.regimes
        found.label_scores = entry.pooled.label_scores
        found.alarms = entry.pooled.alarms
    elif labels := entry.labels:
        found.regimes = figures
        found.alarms = labels.alarms
        if labels.are_own:
            found.labels = label_codes(labels.codes)
            found.label_scores = context.label_scorer.scores(found.labels, BEAR in labels.names)


def _add_tests(found: Score, entry: Entry, account: Account, context: Context) -> None:
    """Add the row's own tests of luck, and what the steady holding and a walk forward need."""
    tested = entry.follower or account
    if entry.account and not entry.pooled:
        found.usual_weights = tested.activity.usual_weights
    targets = entry.targets
    if targets is not None:
        if account.is_ruined:
            targets = np.where(found.equity[:, None] > 0, targets, 0.0)
        if context.procedure.walk_forward:
            found.targets = Steps.of(targets)
    if entry.baseline is None:
        return
    if why := entry.cautions.why_untested:
        found.luck = Assessment(undefined=why)
        return
    found.luck = _assess(entry, tested, entry.market_held or account.market.benchmark)
    is_on_trial = entry.follower is not None or not context.has_filters
    if targets is not None and is_on_trial and not tested.is_ruined:
        found.p_timing = context.shifts(tested.market).p_timing(targets[:-1])


def _assess(entry: Entry, tested: Account, market_held: Account) -> Assessment:
    """A portfolio's leads are those of its equity, and its timing is pooled over its markets."""
    assert entry.baseline is not None
    if entry.pooled is None:
        luck = assess(tested, entry.baseline, market_held, knows_fills=entry.account is not None)
    else:
        luck = assess_leads(tested, entry.baseline, market_held)
        if luck.mean is not None:
            luck = replace(entry.pooled.timing, mean=luck.mean, sharpe=luck.sharpe)
    if luck.sharpe and entry.cautions.holds_bills:
        return replace(luck, sharpe=None, undefined=luck.undefined or "it holds a fund of bills")
    return luck


def _add_share_in_a_portfolio(found: Score, entry: Entry, account: Account) -> None:
    """Add what a portfolio needs of the row: its sleeve, its labels and its evidence of timing."""
    market_held = entry.market_held or account.market.benchmark
    if entry.baseline and not lacks_labels(entry.cautions.ready_share):
        found.evidence = evidence_of(entry.follower or account, entry.baseline, market_held)
    # Alone, a market that is as calm as cash is not tested at all. In a portfolio it is a holding.
    if entry.baseline and why_too_calm(market_held):
        found.cautions = replace(found.cautions, holds_bills=True)
    profits = None
    if labels := entry.labels:
        codes = label_codes(labels.codes)
        profits = profits_by_regime(account, codes, labels.names)
        found.bear_labels = codes if BEAR in labels.names else None
    found.sleeve = Sleeve.of(account, profits)
