"""The tests of luck, as sentences that a trader reads correctly: for one row, or for many."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from driftrader.backtests.analysis.luck import LEVEL
from driftrader.backtests.simulation.rows.row import BUY_AND_HOLD

_SMALLEST_P = 0.001
_LEAKING = "this file's highs and lows give away the next close"


class Tried(NamedTuple):
    """A row, and its `rival`, which it was tested against.

    Attributes:
        own, other: The metrics of the two.
        luck: `p_sharpe`, `p_alpha`, `alpha` and `direction_share`, NaN where undefined.
        saw_the_future: Whether it reads highs and lows that give the next close away.
    """

    name: str
    rival: str
    own: Mapping[Any, Any]
    other: Mapping[Any, Any]
    luck: Mapping[Any, Any]
    saw_the_future: bool = False

    def lead(self, metric: str) -> float:
        return float(round(self.own[metric], 9) - round(self.other[metric], 9))


class Findings(NamedTuple):
    """
    Attributes:
        p_mean: For the best lead in mean return. None if nothing was tested.
        mean: The row that is furthest ahead in that, if any is ahead.
        sharpe, alpha: The row that did best in each of the other tests, if any could take it.
        undefined: Why a test is missing.
        uncounted: How many of the rows had too few labels to take part.
    """

    tried: Sequence[Tried]
    p_mean: float | None = None
    mean: Tried | None = None
    sharpe: Tried | None = None
    alpha: Tried | None = None
    undefined: str | None = None
    uncounted: int = 0

    @classmethod
    def of_one(cls, row: Tried) -> "Findings":
        """Its `luck` also has `p_mean` and `undefined`."""
        p_mean, p_sharpe, p_alpha = (row.luck[key] for key in ("p_mean", "p_sharpe", "p_alpha"))
        if math.isnan(p_mean):
            return cls([row], undefined=row.luck["undefined"])
        return cls(
            tried=[row],
            p_mean=p_mean,
            mean=row if p_mean < 0.5 else None,
            sharpe=None if math.isnan(p_sharpe) else row,
            alpha=None if math.isnan(p_alpha) else row,
            undefined=row.luck["undefined"],
        )

    @property
    def is_of_one(self) -> bool:
        return len(self.tried) == 1

    @property
    def richest(self) -> Tried | None:
        """Of those that ended with more than their rivals."""
        ahead = [row for row in self.tried if row.lead("total_return") > 0]
        return max(ahead, key=lambda row: round(row.own["total_return"], 9), default=None)

    def called(self, row: Tried) -> str:
        return "It" if self.is_of_one else row.name


def verdict(found: Findings) -> str:
    outcome = _on_outcome(found)
    for row in (found.richest, found.mean, found.sharpe, found.alpha):
        if row and row.saw_the_future:
            name = "it" if found.is_of_one else row.name
            return f"{outcome} Do not believe {name}, as {_LEAKING}."
    if found.p_mean is None:
        if found.undefined is None:
            return f"{outcome} Luck was not tested."
        return f"{outcome} Whether that is luck is undefined: {found.undefined}."
    sentences = [
        outcome,
        _on_return(found, found.p_mean),
        _on_risk(found),
        _on_timing(found),
        _on_timing_alone(found, found.p_mean),
        _on_what_was_counted(found),
    ]
    return " ".join(filter(None, sentences))


def _on_outcome(found: Findings) -> str:
    if found.is_of_one:
        (row,) = found.tried
        return f"{row.name} returned {_returns(row)} for {row.rival}."
    if (top := found.richest) is None:
        rivals = {row.rival for row in found.tried}
        rival = rivals.pop() if len(rivals) == 1 else "the same strategy unfiltered"
        return f"None of the {len(found.tried):,} rows ended with more than {rival}."
    best = "earned most" if top.rival == BUY_AND_HOLD else "was the best filter"
    return f"{top.name} {best}, {_returns(top)} for {top.rival}."


def _returns(row: Tried) -> str:
    return against(round(row.own["total_return"], 9), round(row.other["total_return"], 9))


def _on_return(found: Findings, p: float) -> str:
    if row := found.mean:
        finding = f"{found.called(row)} earned more on average, {chance(p)}"
        if p < LEVEL <= row.luck["p_alpha"]:
            finding += ", though that may come from how much it held, and not when"
        return f"{finding}."
    finding = "No row earned more on average"
    if found.is_of_one:
        finding = f"It did not earn more on average ({odds(p)})"
    if top := found.richest:
        who = "" if found.is_of_one else f"{top.name} "
        finding += f", but {who}ended ahead by swinging less, which compounds better"
    return f"{finding}."


def _on_risk(found: Findings) -> str:
    if (row := found.sharpe) is None:
        return ""
    p = row.luck["p_sharpe"]
    ratios = f"a Sharpe ratio of {against(row.own['sharpe'], row.other['sharpe'], 'f', 2)}"
    if row.lead("sharpe") > 0:
        return f"{found.called(row)} earned more for its risk, with {ratios}, {chance(p)}."
    if found.is_of_one:
        return f"It did not earn more for its risk, with {ratios} ({odds(p)})."
    return "No row earned more for its risk."


def _on_timing(found: Findings) -> str:
    if (row := found.alpha) is None:
        whose = "its timing" if found.is_of_one else "timing"
        return f"The worth of {whose} is undefined: {found.undefined}."
    p, alpha, share = (row.luck[key] for key in ("p_alpha", "alpha", "direction_share"))
    if math.isnan(share):  # There is no gain to take a share of.
        if found.is_of_one:
            return f"Its timing added nothing to a steady holding ({odds(p)})."
        return "No row's timing added anything to a steady holding."
    whose = "Its timing" if found.is_of_one else f"The timing of {row.name}"
    gain = "something" if math.isnan(alpha) else f"{alpha:,.1%} a year"
    return f"{whose} added {gain} to a steady holding, {chance(p)}. {_source_of_gain(share, p)}"


def _source_of_gain(share: float, p: float) -> str:
    """`share` is the part of alpha that came from direction."""
    gain = "That gain" if p < LEVEL else "Luck or not, that gain"
    if share < 0.05:
        return f"{gain} came from avoiding risk, and not from the market's direction."
    if share > 0.95:
        return f"{gain} came from the market's direction, and not from avoiding risk."
    return f"{gain} came {share:.0%} from the market's direction, and the rest from avoiding risk."


def _on_timing_alone(found: Findings, p_mean: float) -> str:
    row = found.alpha
    if row is None or row.luck["p_alpha"] >= LEVEL:
        return ""
    if row.luck["p_sharpe"] < LEVEL or (row is found.mean and p_mean < LEVEL):
        return ""
    return f"That alone is no reason to prefer it to {row.rival}."


def _on_what_was_counted(found: Findings) -> str:
    if found.is_of_one:
        return "One run cannot know what else you tried, and each try makes luck likelier."
    counted = f"the {len(found.tried) - found.uncounted:,} rows tried here"
    if (sets := len({row.rival for row in found.tried})) > 1:
        counted += f", which filter {sets:,} strategies or sets and are each held against their own"
    return f"Each p counts {counted}, but not what else you tried."


def verdict_over_files(
    top: str, benchmark: str, ahead: int, files: int, p_values: Mapping[str, float], smallest: float
) -> str:
    """`top` has the best average rank, and is `ahead` of the benchmark on that many files.

    `p_values` are by the question that they answer, and cannot resolve less than `smallest`.
    """
    outcome = f"{top} has the best average rank"
    if top != benchmark:
        outcome += f", ahead of {benchmark} on {ahead} of {files} files"
    findings = [
        f"in {question} {'is unlikely to be' if p < LEVEL else 'could be'} luck "
        f"({odds(p, smallest)})"
        for question, p in p_values.items()
    ]
    if not findings:
        return f"{outcome}. Luck was not tested."
    text = f"{outcome}. With {files} files counted, the best lead {'; '.join(findings)}."
    if p_values.get("timing", 1.0) < LEVEL:
        text += " Timing alone is no reason to prefer a row: see its file's verdict."
    return text


def chance(p: float) -> str:
    finding = "which is unlikely to be luck" if p < LEVEL else "but that could be luck"
    return f"{finding} ({odds(p)})"


def odds(p: float, smallest: float = _SMALLEST_P) -> str:
    """Never rounded across the level."""
    if p >= 0.995:
        return "p > 0.99"
    if p < smallest:
        return f"p < {smallest:g}"
    return f"p = {math.floor(p * 1e4) / 1e4:g}" if p < LEVEL <= round(p, 3) else f"p = {p:.2g}"


def against(one: float, other: float, kind: str = "%", least: int = 0) -> str:
    """With as many decimals as it takes to tell them apart."""
    pairs = [[f"{value:z,.{digits}{kind}}" for value in (one, other)] for digits in range(least, 8)]
    return " against ".join(next((pair for pair in pairs if pair[0] != pair[1]), pairs[0]))
