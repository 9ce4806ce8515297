import sys

import pytest

from driftrader.backtests.reports.tables import Table
from driftrader.backtests.reports.terminal import print_view
from driftrader.backtests.reports.view import Section, View

HEADER = ["name", "first", "second", "third"]
ROWS = [["日本", "1.00", "2.00", "3.00"], ["short", "4.00"]]
WHOLE = [HEADER]


@pytest.mark.parametrize(
    ("columns", "is_terminal", "headers"),
    [
        (30, True, WHOLE),
        (29, True, [["name", "first", "second"], ["name", "third"]]),
        (14, True, [["name", "first"], ["name", "second"], ["name", "third"]]),
        (13, True, WHOLE),
        (20, False, WHOLE),
    ],
)
def test_a_wide_table_comes_in_parts_only_where_that_makes_it_fit(
    monkeypatch, capsys, columns, is_terminal, headers
):
    monkeypatch.setenv("COLUMNS", str(columns))
    monkeypatch.setenv("TERM", "dumb")
    monkeypatch.setattr(sys.stdout, "isatty", lambda: is_terminal)
    print_view(View("", [], [Section("", [Table(HEADER, ROWS)])]))
    shown = capsys.readouterr().out
    assert [line.split() for line in shown.splitlines() if line.startswith("name")] == headers
    assert [shown.count(f"{n}.00") for n in range(1, 5)] == [1] * 4
