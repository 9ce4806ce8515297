"""A comparison in one sentence."""

import pandas as pd

from driftrader.backtests.analysis.luck import LEVEL, RESAMPLES
from driftrader.backtests.comparison.candidates import BUY_AND_HOLD

_LEAKING = "this file's highs and lows give away the next close"


def verdict(
    rows: pd.DataFrame, p_best: float | None, leader: str | None, suspect: list[str]
) -> str:
    """`leader` is the row that the test found furthest ahead. The `suspect` ones saw the future."""
    profits = rows["total_return"].round(9)
    held, top = profits[BUY_AND_HOLD.name], str(profits.idxmax())
    tried = f"{len(rows) - 1:,} row{'s' * (len(rows) != 2)}"
    if profits[top] > held:
        outcome = f"{top} earned most, {_against(profits[top], held)} for buy-and-hold"
    else:
        outcome = f"None of the {tried} earned more than buy-and-hold"
    is_ahead = profits[top] > held
    for name in (top if is_ahead else None, leader):
        if name in suspect:
            return f"{outcome}; do not believe {name}, as {_LEAKING}."
    if p_best is None:
        return f"{outcome}; luck was not tested."
    if leader is None:
        joint = "but" if is_ahead else "and"
        return f"{outcome}, {joint} no row has a higher mean return, so no edge is shown (p = 1)."
    odds = f"with {tried} tried ({_p(p_best)})"
    if p_best >= LEVEL:
        return f"{outcome}; the best lead in mean return could well be luck, {odds}."
    finding = f"{outcome}; the lead of {leader} in mean return is unlikely to be luck, even {odds}"
    if (timing := rows["p_timing"][leader]) >= LEVEL:
        finding += f", though it may come from how much it held, and not when (p = {timing:.2g})"
    return f"{finding}."


def overall_verdict(average_ranks: pd.DataFrame, files: int, p_best: float | None) -> str:
    top = str(average_ranks.index[0])
    outcome = f"{top} has the best average rank"
    if top != BUY_AND_HOLD.name:
        outcome += f", ahead of buy-and-hold on {average_ranks['ahead'][top]} of {files} files"
    if p_best is None:
        return f"{outcome}; luck was not tested."
    chance = "could well be luck" if p_best >= LEVEL else "is unlikely to be luck: see its verdict"
    return (
        f"{outcome}, and the best lead in mean return on any file {chance} ({_p(p_best, files)})."
    )


def _against(one: float, other: float) -> str:
    """With as many decimals as it takes to tell them apart."""
    pairs = ([f"{value:z,.{digits}%}" for value in (one, other)] for digits in range(10))
    return " against ".join(next(pair for pair in pairs if pair[0] != pair[1]))


def _p(value: float, tries: int = 1) -> str:
    return f"p < {tries / RESAMPLES:g}" if value == 0 else f"p = {value:.2g}"
