"""The one sentence that a trader can act on."""

from enum import IntEnum
from functools import partial

from driftrader.backtests.analysis.verdict.figures import (
    LEAKING,
    plural,
    ratios_of,
    returns_of,
    risk_of,
    span_of_years,
    spoken,
)
from driftrader.backtests.analysis.verdict.findings import RETURN, SHARPE, Findings, Tried

_MOST_WORDS = 45
_OPENINGS = ("the", "of", "none", "on", "do", "across")
_BEYOND_LUCK = "by more than luck explains"


class Detail(IntEnum):
    """What an answer has room for. Each has all that the one before it has."""

    OUTCOME = 0
    ADVICE = 1
    RETURNS = 2
    RATIOS = 3


def answer(found: Findings) -> str:
    """Return one sentence, in as much detail as there is room for."""
    for detail in reversed(Detail):
        text = _sentence(found, detail)
        if len(text.split()) <= _MOST_WORDS:
            break
    first, space, rest = text.partition(" ")
    # A name keeps its case.
    return f"{first.title() if first in _OPENINGS else first}{space}{rest}."


def _sentence(found: Findings, detail: Detail) -> str:
    opening = ""
    if found.markets > 1:
        opening = f"across {found.markets:,} markets, "
    elif found.files > 1 and detail > Detail.OUTCOME:
        opening = f"on {found.files:,} files, "
    alone = f"{outcome(found.alone, min(detail, Detail.RETURNS))}; " if found.alone else ""
    return opening + alone + outcome(found, detail) + advice(found, detail)


def _who(row: Tried, detail: Detail) -> str:
    return brief(row.name, detail) + (f" on {brief(row.file, detail)}" if row.file else "")


def outcome(found: Findings, detail: Detail) -> str:
    """Say how the row that matters most did against its rival."""
    if cheat := found.cheat:
        who = _who(cheat, detail)
        rival = brief(cheat.rival, detail)
        why = f", as {LEAKING}" if detail > Detail.OUTCOME else ""
        return f"do not believe how {who} did against {rival}{why}"
    row = found.tried[0] if found.is_of_one else found.front_runner
    count = f"{len(found.tried):,} {plural(found.kind)}"
    if row is None:
        what = " in return or for its risk" if detail >= Detail.RETURNS else ""
        return f"none of {count} did better than {brief(found.rival, detail)}{what}"
    who = _who(row, detail)
    if detail > Detail.OUTCOME and not found.is_of_one:
        who = (
            f"{who}, one of {count},"
            if max(found.markets, found.files) > 1
            else f"of {count}, {who}"
        )
    elif detail > Detail.OUTCOME and found.kind == "filter":
        who = f"the filter {who}"
    if row.adds_cash:
        return f"{who} adds cash, and so cannot be compared with {brief(row.rival, detail)}"
    verb = "lost everything, and did" if row.is_ruined else "did"
    standing = _for_more_risk if found.is_only_riskier(row) else partial(_standing, found)
    return f"{who} {verb} {standing(row, detail)}"


def _for_more_risk(row: Tried, detail: Detail) -> str:
    returns = f" ({returns_of(row)})" if detail >= Detail.RETURNS else ""
    text = f"better than {brief(row.rival, detail)} in return{returns}, {_BEYOND_LUCK}, but "
    if detail == Detail.OUTCOME:
        return f"{text}with more risk"
    text += f"took {risk_of(row)}"
    if detail == Detail.RATIOS and row.lead(SHARPE) < 0:
        text += f" and did worse for it (Sharpe {ratios_of(row)})"
    return text


def _standing(found: Findings, row: Tried, detail: Detail) -> str:
    """The two measures, by how it did in each, the better first."""
    groups: dict[str, list[str]] = {"passed": [], "better": [], "the same": [], "worse": []}
    for metric in (RETURN, SHARPE):
        lead = row.lead(metric)
        if found.passes(row, metric):
            groups["passed"].append(_measure(row, metric, detail))
        elif lead > 0:
            groups["better"].append(_measure(row, metric, detail))
        elif lead < 0:
            groups["worse"].append(_measure(row, metric, detail))
        elif lead == 0 and metric == RETURN:
            groups["the same"].append("" if row.lead(SHARPE) == 0 else "in return")
    doubt = ", but perhaps by luck" if found.has_tested(row) else ", though luck was not tested"
    rival, clauses = brief(row.rival, detail), list[str]()
    for group, measures in groups.items():
        if not measures:
            continue
        is_needless = detail == Detail.OUTCOME and len(measures) > 1 and group != "passed"
        what = "" if is_needless else " and ".join(measures)
        than = "" if clauses else f"{'as' if group == 'the same' else 'than'} {rival}"
        if group == "passed":
            clauses.append(f"better {than} {what}, {_BEYOND_LUCK}")
        elif group == "better" and clauses:
            if detail > Detail.OUTCOME:
                clauses.append(f"perhaps better {what}")
        else:
            words = " ".join(filter(None, (group, than, what)))
            clauses.append(words + doubt if group == "better" else words)
    return (", but " if groups["passed"] and groups["worse"] else ", and ").join(clauses)


def _measure(row: Tried, metric: str, detail: Detail) -> str:
    if metric == SHARPE:
        figures = f" (Sharpe {ratios_of(row)})" if detail >= Detail.RATIOS else ""
        return f"for its risk{figures}"
    risk = f", at {risk_of(row)}" if row.extra_risk and row.lead(RETURN) > 0 else ""
    return f"in return ({returns_of(row)}{risk})" if detail >= Detail.RETURNS else "in return"


def advice(found: Findings, detail: Detail) -> str:
    """What follows from the `outcome`, with its comma."""
    row = found.front_runner
    is_doubtful = found.cheat or (found.alone and found.alone.cheat)
    if detail < Detail.ADVICE or is_doubtful or any(one.adds_cash for one in found.tried):
        return ""
    if row is not None and row.own[RETURN] < 0:
        return ", yet it lost money"
    if row is not None and row is found.winner:
        if found.is_only_riskier(row):
            return ", so this is no proof of skill"
        if not found.timing_passes(row):
            return "; a fixed holding might do as well"
        return ", so it is worth a test on fresh data"
    if found.kind == "filter":
        if found.alone and found.alone.front_runner and not found.alone.winner:
            return ", so do not count on either" if row else ", so do not count on it"
        return ", so do not count on a filter" if row else ", so leave it unfiltered"
    if found.alpha and found.timing_passes(found.alpha):
        is_named = found.is_of_one or found.alpha is row
        whose = "its timing" if is_named else f"the timing of {_who(found.alpha, detail)}"
        return f", so do not count on it, although {whose} passes its test"
    too_few = f"{span_of_years(found.years)} are too few"
    if row is not None:
        return f"; {too_few} to tell" if found.is_short else ", so do not count on it"
    if not found.is_of_one:
        return ", so there is no reason to prefer any"
    if found.is_short and found.tried[0].luck.get("alpha_high", 0) > 0:
        return f", so there is no reason to prefer it, though {too_few} to rule out an edge"
    return ", so there is no reason to prefer it"


def brief(name: str, detail: Detail) -> str:
    """A user's name may have any number of words."""
    words, most = spoken(name).split(), 3 if detail > Detail.OUTCOME else 2
    if len(words) <= most:
        return " ".join(words)
    return f"{' '.join(words[: most - 1])} …{words[-1]}"
