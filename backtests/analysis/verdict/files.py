"""The answer and the verdict over several files, each of which was one more try."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from driftrader.backtests.analysis.luck import LEVEL
from driftrader.backtests.analysis.verdict.answer import Detail, advice, brief, fitted, outcome
from driftrader.backtests.analysis.verdict.figures import SMALLEST_P, odds, spoken
from driftrader.backtests.analysis.verdict.findings import RETURN, Findings, Tried
from driftrader.backtests.analysis.verdict.lines import (
    ON_RISK,
    ON_TIMING,
    PASSING,
    TIMING_ALONE,
    first_question,
    with_its_risk,
)


class Files(NamedTuple):
    """`top` has the best average rank, and is `ahead` of the `benchmark` on that many files."""

    found: Mapping[str, Findings]
    top: str
    benchmark: str
    ahead: int

    @property
    def alone(self) -> dict[str, Findings]:
        return {file: one.alone for file, one in self.found.items() if one.alone}


def answer_over_files(files: Files) -> str:
    def parts(detail: Detail) -> list[str]:
        alone = [_on_the_strategy(files.alone, detail)] if files.alone else []
        return [*alone, _on_the_rows(files, detail)]

    return fitted(parts)


def decisive_file(found: Mapping[str, Findings]) -> str | None:
    """One with a row that saw the future, or that is beyond luck when all the files are counted."""
    counted = _counting_all(found)
    cheating = (file for file, one in counted.items() if one.cheat)
    return next(cheating, None) or next((file for file, one in counted.items() if one.winner), None)


def _counting_all(found: Mapping[str, Findings]) -> dict[str, Findings]:
    tested = sum(one.is_tested for one in found.values())
    return {file: replace(one, files=max(1, tested)) for file, one in found.items()}


def _on_the_strategy(found: Mapping[str, Findings], detail: Detail) -> str:
    if file := decisive_file(found):
        return outcome(_counting_all(found)[file], detail, f" on {brief(file, detail)}")
    first = next(iter(found.values()))
    who = brief(first.tried[0].name, detail) if first.is_of_one else f"the best {first.kind}"
    if any(row.adds_cash for one in found.values() for row in one.tried):
        return f"{who} adds cash, and so cannot be compared with {first.rival}"
    wins = sum(one.best_ahead(RETURN) is not None for one in found.values())
    counted = f"on {wins or 'none'} of {len(found)} files" + (", perhaps by luck" if wins else "")
    return f"{who} returned more than {first.rival} {counted}"


def _on_the_rows(files: Files, detail: Detail) -> str:
    if file := decisive_file(files.found):
        found = _counting_all(files.found)[file]
        return outcome(found, detail, f" on {brief(file, detail)}") + advice(found, detail)
    first, count = next(iter(files.found.values())), len(files.found)
    rival = brief(first.rival, detail)
    if not any(one.front_runner for one in files.found.values()):
        ending = ", so there is no reason to prefer any" if detail >= Detail.ADVICE else ""
        return f"on {count} files, no {first.kind} did better than {rival}{ending}"
    is_tested = any(one.is_tested for one in files.found.values())
    doubt = "but perhaps by luck" if is_tested else "though luck was not tested"
    ending = ", so do not count on any" if detail >= Detail.ADVICE else ""
    wins = sum(one.front_runner is not None for one in files.found.values())
    who = f"one {first.kind} or another" if detail >= Detail.ADVICE else f"some {first.kind}"
    return f"on {wins} of {count} files, {who} did better than {rival}, {doubt}{ending}"


def verdict_over_files(files: Files) -> str:
    count, ranked = len(files.found), f"{spoken(files.top)} has the best average rank"
    if files.top != files.benchmark:
        ranked += f", and is ahead of {files.benchmark} on {files.ahead} of {count} files"
    first = next(iter(files.found.values()))
    lines = [
        f"Without a filter? {_on_the_strategy(files.alone, Detail.RATIOS)}." if files.alone else "",
        f"Best on average? {ranked}. That is not tested for luck.",
        _on_the_best_lead(first_question(first), files.found, "mean"),
        _on_the_best_lead(ON_RISK, files.found, "sharpe"),
        _on_the_best_lead(ON_TIMING, files.found, "alpha"),
    ]
    tested = sum(one.is_tested for one in files.found.values())
    counted = f"{PASSING} These allow for every tested file, but not for what else you tried."
    return "\n".join([*filter(None, lines), counted if tested else "Luck was not tested."])


def verdict_with_anywhere(portfolio: str, found: Mapping[str, Findings]) -> str:
    """A portfolio's verdict says what holds in general. These lines say what holds anywhere."""
    lines = [
        _on_the_best_lead(f"{asked.removesuffix('?')} on any one market?", found, test, "market")
        for asked, test in (("More return", "mean"), (ON_RISK, "sharpe"), (ON_TIMING, "alpha"))
    ]
    if not any(lines):
        return portfolio
    *general, last = portfolio.splitlines()
    if not last.startswith(PASSING):
        general, last = [*general, last], PASSING
    ending = "Those on one market also allow for the other markets."
    return "\n".join([*general, *filter(None, lines), f"{last} {ending}"])


def _on_the_best_lead(
    asked: str, found: Mapping[str, Findings], test: str, kind: str = "file"
) -> str:
    """`test` is the attribute of `Findings` that names the row."""
    each = {file: p for file, one in found.items() if (p := _p_of(one, test)) is not None}
    if not each:
        return ""
    leaders = [file for file in each if _is_ahead(getattr(found[file], test), test)]
    if not leaders:
        return f"{asked} No: no {found[min(each)].kind} is ahead on any {kind}."
    file = min(leaders, key=each.__getitem__)
    row, p = getattr(found[file], test), min(1.0, each[file] * len(each))
    who, chance = f"{spoken(row.name)} on {file}", odds(p, SMALLEST_P * len(each))
    if row.saw_the_future:
        return f"{asked} Do not believe {who}: see that {kind}'s verdict."
    if p >= LEVEL:
        return f"{asked} Unproven: every lead could be luck, even that of {who} ({chance})."
    line = f"{asked} Yes: the lead of {who} is unlikely to be luck ({chance})."
    if test == "alpha" and decisive_file(found) is None:
        return f"{line} {TIMING_ALONE}"
    return with_its_risk(line, row) if test == "mean" else line


def _p_of(found: Findings, test: str) -> float | None:
    if test == "mean":
        return found.p_mean
    row = getattr(found, test)
    return None if row is None else float(row.luck[f"p_{test}"])


def _is_ahead(row: Tried | None, test: str) -> bool:
    if row is None:
        return False
    if test == "alpha":
        return not math.isnan(row.luck["direction_share"])  # Only a gain has shares.
    return row.lead(RETURN if test == "mean" else test) > 0
