"""The notes of many markets, with each that several share said once."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from driftrader.backtests.reports.wording import some
from driftrader.data_feeds.notes import Note, as_notes

_FEW = 3  # So many markets are named, and keep notes that differ only in their figures.
_MOST_REASONS = 5
# The words of these kinds come from a user's own code or errors, so one cannot stand for another.
_FREE_TEXT = ("python_warning", "row_failed", "other")
_MOST_FREE_TEXTS = 20


def room_for(kind: str, most_of_one_owner: int) -> int:
    """Return how many different notes of one kind to show before an example has to serve.

    One market or row may have several notes of a kind, as one for each of its feeds.
    """
    return max(_MOST_FREE_TEXTS if kind in _FREE_TEXT else 0, _FEW * most_of_one_owner)


def merged_notes(notes: Mapping[str, Sequence[str]]) -> list[Note]:
    """Return the notes of several markets, each after the names of the markets that have it.

    `notes` has each market's, by its name. Where many markets have notes of one kind that differ
    in their figures, those of one market stand for them all.
    """
    kinds = defaultdict[tuple[str, str], dict[str, list[Note]]](dict)
    for market, own in notes.items():
        for note in dict.fromkeys(as_notes(own)):
            kinds[note.kind, note.series].setdefault(market, []).append(note)
    return [note for kind in kinds.values() for note in _said_once(kind, len(notes))]


def _said_once(by_market: Mapping[str, list[Note]], total: int) -> list[Note]:
    """Merge the notes of one kind."""
    markets_of = defaultdict[Note, list[str]](list)
    for market, notes in by_market.items():
        for note in notes:
            markets_of[note].append(market)
    kind = next(iter(markets_of)).kind
    room = room_for(kind, max(map(len, by_market.values())))
    if len(markets_of) <= room or kind in _FREE_TEXT:
        texts = list(markets_of.items())
        shown = [
            note.retold(f"{_who(markets, total)}: ", markets=markets)
            for note, markets in texts[:room]
        ]
        if others := list(dict.fromkeys(name for _, markets in texts[room:] for name in markets)):
            ending = f" (Further ones are under the notes of {some(others, _FEW)} in --json.)"
            shown[-1] = shown[-1].retold(ending=ending)
        return shown
    example = max(markets_of.values(), key=len)[0]
    who = f"All {total:,}" if len(by_market) == total else f"{len(by_market):,} of {total:,}"
    opening = f"{who} markets, as {example}: "
    return [note.retold(opening, markets=by_market) for note in by_market[example]]


def _who(markets: list[str], total: int) -> str:
    if len(markets) == total > 1:
        return f"All {total:,} markets"
    if len(markets) <= _FEW:
        return ", ".join(markets)
    return f"{len(markets):,} markets ({some(markets, _FEW)})"


def by_reason(reasons: Mapping[str, str]) -> dict[str, list[str]]:
    """Return the names of the markets or rows that each reason holds for."""
    names = defaultdict[str, list[str]](list)
    for name, why in reasons.items():
        names[why].append(name)
    return names


def describe_skipped(skipped: Mapping[str, str]) -> list[Note]:
    """Return the first reasons, each with the markets that it holds for."""
    groups = list(by_reason(skipped).items())
    notes = [
        _skipped(f"Skipped {some(names)}: {why}", names) for why, names in groups[:_MOST_REASONS]
    ]
    if rest := [name for _, names in groups[_MOST_REASONS:] for name in names]:
        text = f"Also skipped, with the reasons under `skipped` in --json: {some(rest)}."
        notes.append(_skipped(text, rest))
    return notes


def _skipped(text: str, markets: list[str]) -> Note:
    return Note.warning("skipped_market", text).retold(markets=markets)


def as_records(reasons: Mapping[str, str]) -> list[dict[str, str]]:
    return [{"name": name, "reason": why} for name, why in reasons.items()]
