"""Reading a user's own regimes: a time and a label."""

import re
import unicodedata
from collections.abc import Collection
from copy import deepcopy
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from driftrader.data_feeds.errors import DataError, naming
from driftrader.data_feeds.notes import Note
from driftrader.data_feeds.reading.context import Findings, ReadOptions
from driftrader.data_feeds.reading.formats.sources import Source, read_table, source_name
from driftrader.data_feeds.reading.roles.rows import worded_rows
from driftrader.data_feeds.reading.roles.series import NameTest, SeriesFinder
from driftrader.data_feeds.reading.roles.spans import SpanFinder
from driftrader.data_feeds.reading.stamps.dating import Dating
from driftrader.data_feeds.reading.stamps.of_labels import (
    covered_by_periods,
    read_dating,
    require_apart,
)
from driftrader.data_feeds.reading.stamps.zones import rising_times
from driftrader.data_feeds.reading.symbols import SymbolChoice
from driftrader.data_feeds.reading.table import Integers, Table, distinct, first, listed, quoted
from driftrader.data_feeds.references import with_column
from driftrader.data_feeds.times import format_time

MOST_LABELS = 20
_REGIMES = {"1": "bull", "0": "flat", "-1": "bear"}
_USUAL_NAMES: list[NameTest] = [
    re.compile(rf"(?i)\W*{name}s?\W*").fullmatch for name in ("regime", "label", "state")
]
_NUMBER = re.compile(r"[-+]?(0|[1-9][0-9]{0,18})([.,][0-9]*)?([eE][-+][0-9][0-9])?")


@dataclass(frozen=True, eq=False)
class LabelData:
    r"""`labels` are text, on a rising index of local times. `column` is the one that held them.

    Spans stand at their starts, and have their ends in `dating`.

    >>> from io import StringIO
    >>> read_labels(StringIO("date,mood\n2024-01-02,calm\n2024-03-01,wild")).column
    'mood'
    """

    labels: "pd.Series[str]"
    column: str
    source: str
    sha256: str | None
    notes: list[Note]
    findings: Findings = field(default_factory=Findings)
    dating: Dating | None = None


def read_labels(source: Source, column: str | None = None, **options: Any) -> LabelData:
    r"""Read labels of any names or numbers: for each bar, at each change, or as spans.

    Args:
        source: A path or `FILE:COLUMN`, an open file, a DataFrame or a Series.
        column: The column of labels, by name or by position from 1.
        options: Those of `ReadOptions`, such as `date_format`.

    >>> from io import StringIO
    >>> read_labels(StringIO("date,regime\n2024-01-02,1\n2024-03-01,-1")).labels.tolist()
    ['bull', 'bear']
    """
    source, column = with_column(source, column)
    name, chosen, findings = source_name(source), ReadOptions.of(options), Findings()
    if isinstance(source, pd.Series) and source.name is None:
        source = source.rename("label")
    symbol = SymbolChoice(chosen.symbol)
    with naming(name):
        table, digest = read_table(source, chosen, symbol, findings, hashed=True, words=True)
        spans = SpanFinder(table, symbol, tried := deepcopy(findings))
        try:
            labels, dating = _read(table, spans, column, chosen, symbol, tried)
            findings = tried
        except DataError:
            if spans.names_a_start:
                raise
            finder = SeriesFinder(table, symbol, findings)
            labels, dating = _read(table, finder, column, chosen, symbol, findings)
    dating = replace(dating, covers=covered_by_periods(source) or dating.covers)
    encoding = findings.form.get("encoding", "utf")
    if not (chosen.encoding or encoding.startswith("utf") or "".join(labels.unique()).isascii()):
        findings.warn(
            "label_encoding_guessed", f"Read the labels as {encoding}. --encoding changes that."
        )
    return LabelData(labels, str(labels.name), name, digest, findings.notes, findings, dating)


def _read(
    table: Table,
    finder: SeriesFinder,
    column: str | None,
    options: ReadOptions,
    symbol: SymbolChoice,
    findings: Findings,
) -> tuple["pd.Series[str]", Dating]:
    roles = finder.find(column, options.columns, "labels", _USUAL_NAMES)
    table = worded_rows(table, roles, symbol, findings)
    findings.columns = {
        "label" if role == "value" else role: table.label(roles[role])
        for role in sorted(roles, key=roles.__getitem__)
    }
    dating = read_dating(table, roles, options, findings)
    times = rising_times(dating.starts, findings)
    rows = np.argsort(times, kind="stable")
    labels = _labels(table, roles["value"], rows, finder.columns_of_words(), findings)
    if dating.ends is not None:
        rows = np.lexsort((dating.ends.written, times))  # Of repeats, the longest is kept.
        require_apart(dating, rows, labels, table)
    rows = _without_repeats(rows, times, labels, table, findings)
    index = pd.DatetimeIndex(times[rows].view("datetime64[ns]"), name="time")
    series = pd.Series(labels[rows], index, name=table.label(roles["value"]), dtype=str)
    return series, dating.at(rows)


def _labels(table: Table, value: int, rows: Integers, others: list[str], findings: Findings) -> Any:
    """For each row of the table. `rows` are in the order of time, and `others` hold words."""
    column = table.label(value)
    cells, positions = distinct(table.text(value))
    names = np.empty(len(cells), dtype=object)
    spellings: dict[str, str] = {}
    is_regime = bool(_USUAL_NAMES[0](column))
    numbers = set(map(_plain, cells[: MOST_LABELS**2]))
    meanings = _REGIMES if is_regime and not are_states(numbers) else {}
    for position in pd.unique(positions[rows]).tolist():
        label = _plain(cells[position])
        label = meanings.get(label, label)
        key = label.casefold().replace(" ", "")
        names[position] = spellings.setdefault(key, key if key in _REGIMES.values() else label)
        if len(spellings) > MOST_LABELS:
            raise DataError(
                f"{quoted(column)} has more than {MOST_LABELS} different values, which is the "
                "limit for labels. If another column has the labels, choose it as FILE:COLUMN."
            )
    advice = (
        f" If {listed(others)} has their names, choose it as FILE:{others[0]}." if others else ""
    )
    if is_regime and not meanings:
        findings.remark(
            "numbered_states",
            f"The states in {quoted(column)} keep their numbers, and are not taken for bull, flat "
            f"and bear, since none is -1 and one is above 1.{advice}",
        )
    elif numbers & meanings.keys() and not {"-1"} <= numbers <= _REGIMES.keys():
        findings.warn(
            "numbers_as_regimes",
            f"Took 1, 0 and -1 as bull, flat and bear, since the column is named {quoted(column)}. "
            f"Rename it if they mean something else.{advice}",
        )
    return names[positions]


def names_labels(column: str) -> bool:
    return any(test(column) for test in _USUAL_NAMES)


def are_states(labels: Collection[str]) -> bool:
    """Whether their numbers count a model's states, as 0, 1 and 2 do, and are no signs."""
    return "-1" not in labels and any(one.isdecimal() and int(one) > 1 for one in labels)


def _plain(cell: str) -> str:
    """With single spaces and composed letters, and a number in its shortest form."""
    cell = " ".join(unicodedata.normalize("NFKC", cell).split())
    signed = re.sub(r"^\((.*)\)$|^(.*)-$|^\u2212(.*)", r"-\1\2\3", cell)
    if _NUMBER.fullmatch(signed):
        return f"{Decimal(signed.replace(',', '.')).normalize() + 0:f}"  # Adding 0 turns -0 to 0.
    return cell


def _without_repeats(
    rows: Integers, times: Integers, labels: Any, table: Table, findings: Findings
) -> Integers:
    repeats = np.flatnonzero(np.diff(times[rows]) == 0)
    earlier, later = rows[repeats], rows[repeats + 1]
    if (differs := labels[earlier] != labels[later]).any():
        one, other = earlier[first(differs)], later[first(differs)]
        raise DataError(
            f"{table.place(one)} and {table.place(other)} give different labels for "
            f"{format_time(pd.Timestamp(times[one]))}: {quoted(labels[one])} and "
            f"{quoted(labels[other])}. Remove one of the two."
        )
    findings.repaired("repeat", len(repeats), "Merged {rows} with an exact repeat.")
    return np.delete(rows, repeats)
