"""The notes of many markets, with each that several share said once."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from driftrader.backtests.reports.wording import some

_FEW = 3  # So many markets are named, and keep notes that differ only in their figures.
_MOST_REASONS = 5
_FIGURE = re.compile(r"[-+]?\d[\d,.:T-]*( rows?)?")
_AFTER_THE_KIND = re.compile(r"(?<=.{20})(: |\. | on #).*")


def merged_notes(notes: Mapping[str, Sequence[str]], rows: Iterable[str] = ()) -> list[str]:
    """`notes` has each market's, by its name. They may differ in the names of `rows`."""
    names = "|".join(map(re.escape, sorted(rows, key=len, reverse=True)[:1000])) or "$^"
    listed = re.compile(rf"(?<!\w)({names})(?!\w)(, ({names})(?!\w))*( and [\d,]+ more)?")
    kinds = defaultdict[str, defaultdict[str, list[str]]](lambda: defaultdict(list))
    for market, own in notes.items():
        for note in dict.fromkeys(own):
            words = _FIGURE.sub("#", listed.sub("#", note).removeprefix(market))
            kinds[_AFTER_THE_KIND.sub("", words)][note].append(market)
    return [note for kind in kinds.values() for note in _said_once(kind, len(notes))]


def _said_once(kind: Mapping[str, list[str]], total: int) -> list[str]:
    if len(kind) <= _FEW:
        return [f"{_who(markets, total)}: {note}" for note, markets in kind.items()]
    count = len({market for markets in kind.values() for market in markets})
    note, (example, *_) = max(kind.items(), key=lambda pair: len(pair[1]))
    who = f"All {total:,}" if count == total else f"{count:,} of {total:,}"
    return [f"{who} markets, as {example}: {note}"]


def _who(markets: list[str], total: int) -> str:
    if len(markets) == total > 1:
        return f"All {total:,} markets"
    if len(markets) <= _FEW:
        return ", ".join(markets)
    return f"{len(markets):,} markets ({some(markets, _FEW)})"


def describe_skipped(skipped: Mapping[str, str]) -> list[str]:
    """The first reasons, each with the markets that it holds for."""
    markets = defaultdict[str, list[str]](list)
    for name, why in skipped.items():
        markets[why].append(name)
    groups = list(markets.items())
    notes = [f"Skipped {some(names)}: {why}" for why, names in groups[:_MOST_REASONS]]
    if rest := [name for _, names in groups[_MOST_REASONS:] for name in names]:
        notes.append(f"Also skipped, with the reasons under `skipped` in --json: {some(rest)}.")
    return notes


def as_records(reasons: Mapping[str, str]) -> list[dict[str, str]]:
    return [{"name": name, "reason": why} for name, why in reasons.items()]
