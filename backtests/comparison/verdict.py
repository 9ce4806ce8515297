"""A comparison in a few sentences."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from driftrader.backtests.analysis.luck import LEVEL
from driftrader.backtests.analysis.mean_lead import RESAMPLES
from driftrader.backtests.analysis.verdict import (
    BY_COMPOUNDING,
    against,
    chance,
    odds,
    source_of_gain,
)
from driftrader.backtests.comparison.candidates import BUY_AND_HOLD

_LEAKING = "this file's highs and lows give away the next close"
_QUESTIONS = {"p_best": "mean return", "p_best_sharpe": "Sharpe ratio", "p_best_alpha": "timing"}


class Findings(NamedTuple):
    """The row that each test found furthest ahead, and why there is none where one is missing."""

    p_best: float | None = None
    mean: str | None = None
    sharpe: str | None = None
    alpha: str | None = None
    undefined: str | None = None


def verdict(
    rows: pd.DataFrame, rivals: Mapping[str, str], found: Findings, suspect: list[str]
) -> str:
    """`rivals` has what each row that was tried is held against. The `suspect` saw the future."""
    profits, tried = rows["total_return"].round(9), f"{len(rivals):,} row{'s' * (len(rivals) != 1)}"
    ahead = [name for name, rival in rivals.items() if profits[name] > profits[rival]]
    top = max(ahead, key=lambda name: profits[name], default=None)
    if top is None:
        only = set(rivals.values())
        rival = _alone(only.pop()) if len(only) == 1 else "the same strategy unfiltered"
        outcome = f"None of the {tried} ended with more than {rival}."
    else:
        best = "earned most" if rivals[top] == BUY_AND_HOLD.name else "was the best filter"
        both = against(profits[top], profits[rivals[top]])
        outcome = f"{top} {best}, {both} for {_alone(rivals[top])}."
    for name in (top, found.mean, found.sharpe, found.alpha):
        if name in suspect:
            return f"{outcome} Do not believe {name}, as {_LEAKING}."
    if found.p_best is None:
        ending = (
            f"Whether that is luck is undefined: {found.undefined}."
            if found.undefined
            else "Luck was not tested."
        )
        return f"{outcome} {ending}"
    sets, counted = len(set(rivals.values())), f"the {tried} tried here"
    if sets > 1:
        counted += f", which filter {sets:,} sets of parameters and are each held against their own"
    sentences = [
        outcome,
        _on_return(rows, found, top),
        _on_risk(rows, rivals, found),
        _on_timing(rows, found),
    ]
    if name := found.alpha:
        shown_otherwise = rows["p_sharpe"][name] < LEVEL or (
            name == found.mean and found.p_best < LEVEL
        )
        if rows["p_alpha"][name] < LEVEL and not shown_otherwise:
            sentences.append(f"That alone is no reason to prefer it to {_alone(rivals[name])}.")
    return " ".join(
        [*filter(None, sentences), f"Each p counts {counted}, but not what else you tried."]
    )


def _alone(rival: str) -> str:
    return rival if rival == BUY_AND_HOLD.name else f"{rival.removesuffix(' alone')} alone"


def _on_return(rows: pd.DataFrame, found: Findings, top: str | None) -> str:
    if found.mean is None or found.p_best is None:
        explanation = f", but {top} {BY_COMPOUNDING}" if top else ""
        return f"No row earned more on average{explanation}."
    finding = f"{found.mean} earned more on average, {chance(found.p_best)}"
    if found.p_best < LEVEL <= rows["p_alpha"][found.mean]:
        finding += ", though that may come from how much it held, and not when"
    return f"{finding}."


def _on_risk(rows: pd.DataFrame, rivals: Mapping[str, str], found: Findings) -> str:
    if (name := found.sharpe) is None:
        return ""
    p, sharpe = rows["p_sharpe"][name], rows["sharpe"]
    if not rows["sharpe_lead"][name] > 0:
        return "No row earned more for its risk."
    ratios = against(sharpe[name], sharpe[rivals[name]], "f", 2)
    return f"{name} earned more for its risk, with a Sharpe ratio of {ratios}, {chance(p)}."


def _on_timing(rows: pd.DataFrame, found: Findings) -> str:
    if (name := found.alpha) is None:
        return f"The worth of timing is undefined: {found.undefined}."
    row = rows.loc[name].to_dict()
    if math.isnan(row["direction_share"]):
        return "No row's timing added anything to a steady holding."
    gain = "something" if math.isnan(row["timing_alpha"]) else f"{row['timing_alpha']:,.1%} a year"
    finding = f"The timing of {name} added {gain} to a steady holding, {chance(row['p_alpha'])}."
    return f"{finding} {source_of_gain(row['direction_share'], row['p_alpha'])}"


def overall_verdict(
    average_ranks: pd.DataFrame, benchmark: str, files: int, p_values: Mapping[str, float | None]
) -> str:
    top = str(average_ranks.index[0])
    outcome = f"{top} has the best average rank"
    if top != benchmark:
        outcome += f", ahead of {benchmark} on {average_ranks['ahead'][top]} of {files} files"
    findings = [
        f"in {_QUESTIONS[key]} {'is unlikely to be' if p < LEVEL else 'could be'} luck "
        f"({odds(p, files / RESAMPLES)})"
        for key, p in p_values.items()
        if p is not None
    ]
    if not findings:
        return f"{outcome}. Luck was not tested."
    caveat = " Timing alone is no reason to prefer a row: see its file's verdict." * (
        (p_values["p_best_alpha"] or 1) < LEVEL
    )
    return f"{outcome}. With {files} files counted, the best lead {'; '.join(findings)}.{caveat}"
