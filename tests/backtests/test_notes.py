"""Notes have kinds, and are grouped by those and never by their words."""

import copy
import json
import pickle
from dataclasses import replace

import pytest

from driftrader.backtests import compare, run
from driftrader.backtests.reports.shared_notes import merged_notes
from driftrader.data_feeds import Note, random_walk, read_prices
from tests.helpers import boom_and_crash
from tests.notes import declared_kinds, kinds_of, of_kind

A, B = boom_and_crash(1), boom_and_crash(2)


def test_each_kind_has_one_level():
    assert len(declared_kinds()) > 150
    assert {kind for kind, levels in declared_kinds().items() if len(levels) > 1} == set()


def test_a_kind_that_no_note_has_cannot_be_asked_for():
    with pytest.raises(AssertionError):
        of_kind([], "idle_csah")


@pytest.mark.parametrize("again", [copy.deepcopy, lambda note: pickle.loads(pickle.dumps(note))])
def test_a_note_keeps_all_that_it_has_when_it_is_copied(again):
    note = Note.routine("resumed", "Done.").about("bonds").retold("A: ", markets="A", rows=["sma"])
    found = again(note)
    assert (found, found.text, found.series) == ("A: bonds: Done.", "Done.", "bonds")
    assert (found.kind, found.level) == ("resumed", "routine")
    assert (found.markets, found.rows) == (("A",), ("sma",))


def test_in_json_they_are_plain_strings():
    for result in (run(A, engine="ledger"), compare({"A": A, "B": B}, detectors="minps")):
        assert "other" not in kinds_of(result)
        notes = result.to_dict()["notes"]
        assert {type(note) for note in notes} == {str}
        assert json.loads(json.dumps(notes)) == result.notes


def test_a_users_own_plain_strings_are_kept():
    data = read_prices(A)
    data = replace(data, findings=replace(data.findings, warnings=["Mine."]))
    assert of_kind(run(data, engine="ledger"), "other") == ["Mine."]
    assert of_kind(run({"A": data, "B": B}, engine="ledger"), "other") == ["A: Mine."]


def test_notes_of_one_kind_are_merged_whatever_their_words():
    words = ["Up.", "Something else.", "Thirdly, 7.", "Up.", "Last"]
    notes = {f"M{n}": [Note.warning("jumps", text)] for n, text in enumerate(words)}
    (merged,) = merged_notes(notes)
    assert merged == "All 5 markets, as M0: Up."
    assert (merged.kind, merged.markets) == ("jumps", tuple(notes))


def test_notes_of_other_kinds_or_series_stay_apart_however_alike_their_words():
    def own(number):
        text = f"It ends in {2000 + number}."
        return [
            Note.warning("a", text),
            Note.warning("b", f"{text} "),
            Note(text, "a").about("TLT"),
        ]

    merged = merged_notes({f"M{number}": own(number) for number in range(5)})
    assert [(note.kind, note.series) for note in merged] == [("a", ""), ("b", ""), ("a", "TLT")]


def test_several_notes_of_one_kind_on_each_market_are_all_kept():
    feeds = [Note.warning("late", f"Feed {number} starts late.") for number in range(5)]
    assert [note.text for note in merged_notes({"A": feeds, "B": feeds})] == feeds


def test_a_tables_note_names_every_row_that_it_concerns():
    (table,) = compare(A, detectors="sma", grid={"window": range(10, 30)}, luck=False).tables
    (note,) = of_kind(table, "idle_cash")
    have_it = {name for name, row in table.details.items() if of_kind(row["notes"], "idle_cash")}
    assert len(have_it) > 10
    assert set(note.rows) == have_it


@pytest.mark.parametrize(("markets", "shown"), [(5, 5), (30, 20)])
def test_one_warning_of_a_users_code_does_not_stand_for_another(markets, shown):
    notes = {f"M{n}": [Note.warning("python_warning", f"Fault {n}.")] for n in range(markets)}
    merged = merged_notes(notes)
    assert [note.markets for note in merged] == [(f"M{n}",) for n in range(shown)]
    assert ("M20, M21" in merged[-1]) == (markets > shown)


def test_a_table_keeps_all_of_one_rows_notes_of_a_kind():
    bills = {f"bill{n}": random_walk([(700, 1e-4, 1e-5)], seed=n) for n in range(5)}
    hold = {"bear": dict.fromkeys(bills, 0.2)}
    result = compare(A, detectors="minps", feeds=bills, hold=hold, luck=False)
    assert len(of_kind(result, "holds_bills")) == len(bills)
