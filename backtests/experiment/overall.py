"""The answer and the verdict of a comparison as a whole, which may have several tables."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from driftrader.backtests.analysis.verdict.answer import answer
from driftrader.backtests.analysis.verdict.figures import spoken
from driftrader.backtests.analysis.verdict.files import across_files
from driftrader.backtests.analysis.verdict.findings import Findings
from driftrader.backtests.analysis.verdict.lines import verdict, with_any_one_market

__all__ = ["Findings", "Overall", "least_p", "with_a_portfolio", "without_a_portfolio"]


class Overall(NamedTuple):
    """`decisive_file` names a file with a row that saw the future, or with one that is ahead by
    more than luck explains when all the files are counted."""

    answer: str
    verdict: str
    decisive_file: str | None = None


def with_a_portfolio(portfolio: Findings, markets: Mapping[str, Findings]) -> Overall:
    """The answer is the portfolio's, and the verdict also asks about any one market."""
    return Overall(answer(portfolio), with_any_one_market(portfolio, across_files(markets)))


def without_a_portfolio(
    files: Mapping[str, Findings], top: str, benchmark: str, ahead: int
) -> Overall:
    """Judge the rows of all the files together.

    `top` is the row with the best average rank, which is `ahead` of the `benchmark` on that many.
    """
    found = across_files(files)
    ranked = f"{spoken(top)} has the best average rank"
    if top != benchmark:
        ranked += f", and is ahead of {benchmark} on {ahead} of {len(files)} files"
    on_average = f"Best on average? {ranked}. That is not tested for luck."
    decisive = found.cheat or found.winner
    return Overall(answer(found), verdict(found, [on_average]), decisive.file if decisive else None)


def least_p(p_values: Sequence[float | None]) -> float | None:
    """Return the least p of several files times their number, since each was one more try."""
    tested = [p for p in p_values if p is not None]
    return min(1.0, min(tested) * len(tested)) if tested else None
