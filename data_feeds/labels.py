"""Reading a user's own regimes: a time and a label."""

import re
import unicodedata
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from driftrader.data_feeds.errors import DataError, naming
from driftrader.data_feeds.reading.context import Findings, ReadOptions
from driftrader.data_feeds.reading.formats.sources import Source, read_table, source_name
from driftrader.data_feeds.reading.roles.columns import Roles
from driftrader.data_feeds.reading.roles.rows import worded_rows
from driftrader.data_feeds.reading.roles.series import NameTest, SeriesFinder
from driftrader.data_feeds.reading.stamps.times import parse_times
from driftrader.data_feeds.reading.stamps.zones import local_times
from driftrader.data_feeds.reading.symbols import SymbolChoice
from driftrader.data_feeds.reading.table import Integers, Table, distinct, first, quoted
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

    >>> from io import StringIO
    >>> read_labels(StringIO("date,mood\n2024-01-02,calm\n2024-03-01,wild")).column
    'mood'
    """

    labels: "pd.Series[str]"
    column: str
    source: str
    sha256: str | None
    notes: list[str]
    findings: Findings = field(default_factory=Findings)


def read_labels(source: Source, column: str | None = None, **options: Any) -> LabelData:
    r"""Read a time and a label of any names or numbers, for each bar or only at each change.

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
        finder = SeriesFinder(table, symbol, findings)
        roles = finder.find(column, chosen.columns, "labels", _USUAL_NAMES)
        table = worded_rows(table, roles, symbol, findings)
        labels = _labels(table, roles, chosen, findings)
    encoding = findings.form.get("encoding", "utf")
    if not (chosen.encoding or encoding.startswith("utf") or "".join(labels.unique()).isascii()):
        findings.warnings.append(f"Read the labels as {encoding}. --encoding changes that.")
    return LabelData(labels, str(labels.name), name, digest, findings.notes, findings)


def _labels(
    table: Table, roles: Roles, options: ReadOptions, findings: Findings
) -> "pd.Series[str]":
    column = table.label(roles["value"])
    cells, positions = distinct(table.text(roles["value"]))
    stamps = parse_times(table, roles, options.date_format, findings)
    times = local_times(stamps, options.timezone, table, findings)
    rows = np.argsort(times, kind="stable")

    names = np.empty(len(cells), dtype=object)
    spellings: dict[str, str] = {}
    is_regime = bool(_USUAL_NAMES[0](column))
    for position in pd.unique(positions[rows]).tolist():
        label = _plain(cells[position])
        label = _REGIMES.get(label, label) if is_regime else label
        key = label.casefold().replace(" ", "")
        names[position] = spellings.setdefault(key, key if key in _REGIMES.values() else label)
        if len(spellings) > MOST_LABELS:
            raise DataError(
                f"{quoted(column)} has more than {MOST_LABELS} different values, which is the "
                "limit for labels. If another column has the labels, choose it as FILE:COLUMN."
            )
    numbers = set(map(_plain, cells))
    if is_regime and numbers & _REGIMES.keys() and not {"-1"} <= numbers <= _REGIMES.keys():
        findings.warnings.append(
            f"Took 1, 0 and -1 as bull, flat and bear, since the column is named {quoted(column)}. "
            "Rename it if they mean something else."
        )
    labels = names[positions]
    rows = _without_repeats(rows, times, labels, table, findings)
    index = pd.DatetimeIndex(times[rows].view("datetime64[ns]"), name="time")
    return pd.Series(labels[rows], index, name=column, dtype=str)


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
