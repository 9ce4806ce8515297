"""The detail behind an answer: one short line for each question."""

import math
from collections.abc import Sequence

from driftrader.backtests.analysis.luck import LEVEL
from driftrader.backtests.analysis.verdict.figures import (
    LEAKING,
    SMALLEST_P,
    odds,
    plural,
    ratios_of,
    returns_of,
    risk_of,
    span_of_years,
    spoken,
    where,
)
from driftrader.backtests.analysis.verdict.findings import RETURN, SHARPE, Findings, Tried
from driftrader.backtests.simulation.market.market import SHORTEST_YEARS

ON_RISK, ON_TIMING = "More for its risk?", "Good timing?"
PASSING = f"A p under {LEVEL:g} passes."
TIMING_ALONE = "That gave it no proven lead."
_EASILY = 0.25
# As `benchmarks/calibration.py made_up` measures it.
_FOUND = "about 7 times in 10"


def verdict(found: Findings, first_lines: Sequence[str] = ()) -> str:
    """Return a line for each question. `first_lines` follow only those on a user's strategies."""
    lines = _on_the_strategies(found)
    if cheat := found.cheat:
        return "\n".join([*lines, _on_a_cheat(cheat)])
    lines += first_lines
    if found.tried and all(row.adds_cash for row in found.tried):
        return "\n".join([*lines, "Whether it gained is undefined: the strategy adds cash."])
    lines.append(f"{_first_question(found)} {_on_return(found)}")
    lines.append(f"{ON_RISK} {_on_risk(found)}")
    if found.is_tested:
        asked = "Good timing in general?" if found.markets > 1 else ON_TIMING
        lines += [f"{asked} {_on_timing(found)}", _on_the_data(found)]
    elif found.undefined:
        lines.append(f"Whether that is luck is undefined: {found.undefined}.")
    else:
        lines.append("Luck was not tested.")
    lines.append(_on_the_pick(found.tuning or found))
    if found.is_tested:
        lines.append(_on_what_was_counted(found))
    return "\n".join(filter(None, lines))


def with_any_one_market(portfolio: Findings, markets: Findings) -> str:
    """Return a portfolio's verdict, which says what holds in general, with lines that say what
    holds on any one of its markets. `markets` has the findings of all of them together."""
    general = verdict(portfolio).splitlines()
    if markets.cheat and not portfolio.cheat:  # That market or that row is not in the portfolio.
        return "\n".join([*general, _on_a_cheat(markets.cheat)])
    if portfolio.cheat or not markets.is_tested:
        return "\n".join(general)
    counted = general.pop() if portfolio.is_tested else PASSING
    lines = [
        f"More return on any one market? {_on_return(markets)}",
        f"More for its risk on any one market? {_on_risk(markets)}",
        f"Good timing on any one market? {_on_timing(markets)}",
        f"{counted} Those on one market also allow for the other markets.",
    ]
    return "\n".join(general + lines)


def _on_a_cheat(row: Tried) -> str:
    return f"Do not believe {row.title}, as {LEAKING}."


def _first_question(found: Findings) -> str:
    """It says that they are all about filters, if they are."""
    return "More return with a filter?" if found.kind == "filter" else "More return?"


def _on_the_strategies(found: Findings) -> list[str]:
    """A user's own, without the filters."""
    alone, tuning, lines = found.alone, found.tuning, []
    if alone and alone.cheat:
        return [_on_a_cheat(alone.cheat)]
    if alone and not (tuning and len(tuning.tried) == len(alone.tried)):
        lines.append(_on_the_strategy(alone))
    if tuning:
        lines.append(_on_tuning(tuning))
    return lines


def _name(found: Findings, row: Tried) -> str:
    return "it" if found.is_of_one else spoken(row.name) + where(row)


def _odds(found: Findings, p: float, test: str) -> str:
    return odds(found.counting_files(p, test), found.counting_files(SMALLEST_P, test))


def _judged(found: Findings, finding: str, test: str, p: float | None) -> str:
    """Say whether a lead could be luck. It has taken that test unless `p` is None or NaN."""
    if p is None or math.isnan(p):
        return f"Not tested: {finding}."
    chance = _odds(found, p, test)
    if found.counting_files(p, test) < LEVEL:
        return f"Yes: {finding}, which is unlikely to be luck ({chance})."
    could = "could" if found.counting_files(p, test) < _EASILY else "could easily"
    return f"Unproven: {finding}, but that {could} be luck ({chance})."


def _with_its_risk(line: str, row: Tried) -> str:
    """For a line on a lead in return."""
    return f"{line} It took {risk_of(row)}." if row.extra_risk else line


def _on_return(found: Findings) -> str:
    row = found.mean if found.passes(found.mean, RETURN) else found.best_ahead(RETURN)
    # The highest return of several files may only be that of the longest, and has no p.
    if found.files > 1 and found.mean and found.mean.lead(RETURN) > 0:
        row = found.mean
    if row is None:
        if found.is_of_one:
            finding = f"No: it returned {returns_of(found.tried[0])} for {found.rival}"
        else:
            finding = f"No: no {found.kind} returned more than {found.rival}"
        if found.mean and found.p_mean is not None and found.mean_passes:
            who = _name(found, found.mean)
            chance = _odds(found, found.p_mean, "mean")
            finding += f". Wider swings undid the higher mean that {who} had ({chance})"
        return f"{finding}."
    finding = f"{_name(found, row)} returned {returns_of(row)} for {row.rival}"
    if not found.has_tested(row):
        return _with_its_risk(_judged(found, finding, "mean", None), row)
    if found.mean is None:
        return (
            f"Unproven: {finding}, though its mean was no higher. Smaller swings compound better."
        )
    if row is not found.mean:  # Its p is of another row.
        return _with_its_risk(f"Unproven: {finding}, but that could be luck.", row)
    return _with_its_risk(_judged(found, finding, "mean", found.p_mean), row)


def _on_risk(found: Findings) -> str:
    is_ahead = found.sharpe is not None and found.sharpe.lead(SHARPE) > 0
    if row := found.sharpe if is_ahead else found.best_ahead(SHARPE):
        finding = f"{_name(found, row)} has a Sharpe ratio of {ratios_of(row)}"
        return _judged(found, finding, "sharpe", row.luck["p_sharpe"])
    if all(math.isnan(row.lead(SHARPE)) for row in found.tried):
        return "That is undefined: there are no two Sharpe ratios to compare."
    if not found.is_of_one:
        which = f"tested {found.kind}" if found.untested else found.kind
        return f"No: no {which} has a higher Sharpe ratio."
    return f"No: it has a Sharpe ratio of {ratios_of(found.tried[0])}."


def _on_timing(found: Findings) -> str:
    if (row := found.alpha) is None:
        return f"That is undefined: {found.undefined}."
    p, alpha, share = (row.luck[key] for key in ("p_alpha", "alpha", "direction_share"))
    if math.isnan(share) and not alpha > 0:  # There is no gain to take a share of.
        who = "it earned no more" if found.is_of_one else f"no {found.kind} earned more"
        return f"No: {who} than its exposure explains (alpha)."
    gain = "more" if math.isnan(alpha) else f"{_yearly(alpha)} more"
    line = _judged(
        found, f"{_name(found, row)} earned {gain} than its exposure explains (alpha)", "alpha", p
    )
    if found.timing_passes(row) and not math.isnan(share):  # It takes weights to tell.
        source = "calling rises and falls" if share > 0.5 else "avoiding risk"
        line = f"{line.removesuffix('.')}, mostly by {source}."
    if row.trails_steady:
        return f"{line} Even so, the steady holding earned more."
    if found.timing_passes(row) and not (found.passes(row, SHARPE) or found.passes(row, RETURN)):
        return f"{line} {TIMING_ALONE}"
    return line


def _yearly(gain: float) -> str:
    return f"{gain:,.1%} a year" if gain >= 0.001 else f"{gain:.3%} a year"


def _on_the_data(found: Findings) -> str:
    if found.alpha is None or found.files > 1:  # Each file's own verdict answers for its data.
        return ""
    if math.isnan(gain := found.detectable_alpha):
        what = "weeks" if found.years < SHORTEST_YEARS else "trades"
        return f"Enough data? No: there are too few {what} to judge timing by."
    reply = "No" if found.is_short else "Not for a small edge"
    if found.timing_passes(found.alpha):
        reply = "For this edge, yes"
    return (
        f"Enough data? {reply}: in {span_of_years(found.years)}, a true alpha of {_yearly(gain)} "
        f"would be found {_FOUND}."
    )


def _on_the_strategy(found: Findings) -> str:
    """A user's, unfiltered. Of several, the one that did best."""
    row = found.front_runner or max(found.tried, key=lambda one: one.own[RETURN])
    asked = f"Does {row.name} alone beat {row.rival}{where(row)}?".replace(" alone alone", " alone")
    if row.adds_cash:
        return f"{asked} That is undefined: it adds cash."
    if row.lead(SHARPE) > 0 and (found.passes(row, SHARPE) or not row.lead(RETURN) > 0):
        finding = f"it returned {returns_of(row)}, with a Sharpe ratio of {ratios_of(row)}"
        return f"{asked} {_judged(found, finding, 'sharpe', row.luck['p_sharpe'])}"
    if row.lead(RETURN) > 0:
        line = _judged(found, f"it returned {returns_of(row)}", "mean", row.luck["p_mean"])
        return f"{asked} {_with_its_risk(line, row)}"
    return f"{asked} No: it returned {returns_of(row)}."


def _on_tuning(found: Findings) -> str:
    asked, sets = f"Does tuning beat {found.rival}?", f"the grid's {len(found.tried):,} sets"
    row = found.sharpe if found.passes(found.sharpe, SHARPE) else found.best_ahead(SHARPE)
    if row is None:
        return f"{asked} No: none of {sets} has a higher Sharpe ratio."
    finding = f"of {sets}, {row.name} has a Sharpe ratio of {ratios_of(row)}"
    return f"{asked} {_judged(found, finding, 'sharpe', row.luck['p_sharpe'])}"


def _on_the_pick(found: Findings) -> str:
    if (pick := found.pick) is None or pick.expected is None or pick.rows < 2:
        return ""
    line = f"Allowing for hindsight, the Sharpe ratio of {pick.name} is about {pick.expected:z.2f}"
    if round(pick.expected, 2) < round(pick.sharpe, 2):
        line += f", not {pick.sharpe:z.2f}"
    if not math.isnan(pick.held):
        line += f" (buy-and-hold: {pick.held:z.2f})"
    if round(pick.expected, 2) > round(pick.held, 2) and not found.passes(found.sharpe, SHARPE):
        line += ", and even that could be luck"
    return f"What to expect? {line}."


def _on_what_was_counted(found: Findings) -> str:
    if found.is_of_one:
        return (
            f"{PASSING} One run cannot know what else you tried, and each try makes luck likelier."
        )
    count = len(found.tried) - len(found.untested)
    how = "tried here"
    if found.files > 1:
        how = f"tested here, on {found.tries.mean:,} of the {found.files:,} files"
    counted = f"the {count:,} {found.kind if count == 1 else plural(found.kind)} {how}"
    if found.tuning:
        counted += f", or the {len(found.tuning.tried):,} sets"
    return f"{PASSING} Each allows for {counted}, but not for what else you tried."
