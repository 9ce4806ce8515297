"""The notes of a table's rows, with each that several rows share said once."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

from driftrader.backtests.experiment.scoring.scores import Scores
from driftrader.backtests.reports.shared_notes import room_for
from driftrader.backtests.reports.wording import some
from driftrader.backtests.simulation.rows.row import BUY_AND_HOLD
from driftrader.data_feeds.notes import Note

_MOST_NAMED = 3
# These speak of "it", and so name their rows even if there is only one.
_ALWAYS_NAMED = ("sees_the_future", "idle_cash")
# Of these kinds, which are long and which most rows have, one example is enough.
_ONE_EXAMPLE = ("idle_cash", "filter_scale", "silent_model")
# These kinds have a shorter sentence for a table. Any other kind is said as its rows say it.
_IN_SHORT = {
    "ruin": "Ruin, and so no tests of luck: {}.",
    "costs_eat": "Costs eat over half of the result of: {}.",
    "few_labels": "Labelled for under half of the window, and so not tested: {}.",
    "depends_on_seed": "What {} did depends on the seed. Try another --seed, or --stress.",
}


def describe_rows(
    scores: Scores, notes: Mapping[str, Sequence[Note]], singled_out: Sequence[str] = ()
) -> list[Note]:
    """Return the notes of the rows, each after the names of the rows that have it, unless all do.

    Args:
        notes: Each row's notes, by its name.
        singled_out: The rows that are taken first where one has to stand as an example.
    """
    kinds = defaultdict[tuple[str, str], dict[str, dict[str, Note]]](dict)
    for name, own in notes.items():
        for note in own:
            kinds[note.kind, note.series].setdefault(note.text, {})[name] = note
    parts = {row.name: [part.name for part in row.parts] for row in scores.rows if row.filter}
    everyone = [set(scores.against), set(scores.alone), set(scores.alone) - {BUY_AND_HOLD}]
    said = []
    for (kind, _), by_text in kinds.items():
        variants = list(by_text.values())
        if kind in _IN_SHORT:
            said.append(_in_short(variants, list(notes)))
            continue
        most = room_for(kind, max(Counter(name for own in variants for name in own).values()))
        if kind in _ONE_EXAMPLE:
            most = 1
            variants = _foremost_first(variants, singled_out)
        shown = [_after_its_rows(variant, parts, everyone) for variant in variants[:most]]
        if others := list(dict.fromkeys(name for variant in variants[most:] for name in variant)):
            who = some(_worth_naming(others, parts), _MOST_NAMED)
            ending = f" (So too for {who}: see their own notes in --json.)"
            rows = dict.fromkeys([*shown[-1].rows, *others])
            shown[-1] = shown[-1].retold(ending=ending, rows=rows)
        said += shown
    return said


def _in_short(variants: list[dict[str, Note]], rows: list[str]) -> Note:
    notes = {name: note for variant in variants for name, note in variant.items()}
    names = [name for name in rows if name in notes]
    first = notes[names[0]]
    return Note(
        _IN_SHORT[first.kind].format(some(names)), first.kind, first.level, rows=tuple(names)
    )


def _foremost_first(
    variants: list[dict[str, Note]], singled_out: Sequence[str]
) -> list[dict[str, Note]]:
    def place(variant: dict[str, Note]) -> int:
        places = (place for place, name in enumerate(singled_out) if name in variant)
        return next(places, len(singled_out))

    return sorted(variants, key=place)


def _worth_naming(names: list[str], parts: Mapping[str, list[str]]) -> list[str]:
    """A filter repeats the notes of its strategies, so it is not named beside one of those."""
    present = set(names)
    return [name for name in names if present.isdisjoint(parts.get(name, ()))]


def _after_its_rows(
    variant: Mapping[str, Note], parts: Mapping[str, list[str]], everyone: list[set[str]]
) -> Note:
    named = _worth_naming(list(variant), parts)
    note = variant[named[0]]
    is_of_all = set(named) in everyone and note.kind not in _ALWAYS_NAMED
    return note.retold("" if is_of_all else f"{some(named)}: ", rows=variant)
