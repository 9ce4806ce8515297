"""The findings of several files as one, so that they get the same sentences as a single file."""

import math
from collections.abc import Mapping
from dataclasses import replace

from driftrader.backtests.analysis.verdict.findings import RETURN, SHARPE, Findings, Tried, Tries


def across_files(found: Mapping[str, Findings]) -> Findings:
    """Return the findings of all the rows of all the files, by the files' names.

    Each test is led by the file on which it has the least p. Every p still counts only the rows of
    its own file, and `Findings.counting_files` allows for the other files.
    """
    each = [_on_file(name, findings) for name, findings in found.items()]
    tested = [findings for findings in each if findings.is_tested]
    on_mean = min(tested, key=_rank_in_mean, default=None)
    sharpe = [findings.sharpe for findings in tested if findings.sharpe]
    alpha = [findings.alpha for findings in tested if findings.alpha]
    alone = {name: findings.alone for name, findings in found.items() if findings.alone}
    whole = Findings(
        tried=[row for findings in each for row in findings.tried],
        kind=each[0].kind,
        rank_by=each[0].rank_by,
        p_mean=on_mean.p_mean if on_mean else None,
        mean=on_mean.mean if on_mean else None,
        sharpe=min(sharpe, key=_rank_in_sharpe, default=None),
        alpha=min(alpha, key=_rank_in_alpha, default=None),
        undefined=next((findings.undefined for findings in each if findings.undefined), None),
        untested=frozenset().union(*(findings.untested for findings in each)),
        files=len(each),
        tries=Tries(*(max(1, len(took_it)) for took_it in (tested, sharpe, alpha))),
        alone=replace(across_files(alone), kind="unfiltered run") if alone else None,
    )
    # Whether there are too few years to tell is a matter of the file that the answer is about.
    front_runner = whole.front_runner
    return replace(whole, years=(found[front_runner.file] if front_runner else each[0]).years)


def _on_file(name: str, found: Findings) -> Findings:
    """Return the findings of one file with its name on every row."""
    rows = {row.name: row._replace(file=name) for row in found.tried}
    return replace(
        found,
        tried=list(rows.values()),
        mean=found.mean and rows[found.mean.name],
        sharpe=found.sharpe and rows[found.sharpe.name],
        alpha=found.alpha and rows[found.alpha.name],
        untested=frozenset(
            rows[row.name].title for row in found.tried if not found.has_tested(row)
        ),
    )


def _rank_in_mean(found: Findings) -> tuple[bool, float]:
    """In this and in the other two orders, a row that is ahead comes before any that is not."""
    is_ahead = found.mean is not None and found.mean.lead(RETURN) > 0
    return not is_ahead, 1.0 if found.p_mean is None else found.p_mean


def _rank_in_sharpe(row: Tried) -> tuple[bool, float]:
    return not row.lead(SHARPE) > 0, row.luck["p_sharpe"]


def _rank_in_alpha(row: Tried) -> tuple[bool, float]:
    return math.isnan(row.luck["direction_share"]), row.luck["p_alpha"]  # Only a gain has shares.
