"""The files of Kenneth French's data library: their sections, and what their columns mean."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice

from driftrader.data_feeds.errors import DataError
from driftrader.data_feeds.reading.formats.delimited import lines_of, rows_of
from driftrader.data_feeds.reading.formats.grid import table_from_rows
from driftrader.data_feeds.reading.formats.layout import SAMPLE_ROWS, Layout, Row
from driftrader.data_feeds.reading.table import Table

MARKET_EXCESS, MARKET, RISK_FREE = "Mkt-RF", "Market", "RF"
MISSING_CODES = (-99.99, -999.0)
# Each decile spread, and the factor file's version of it.
STYLES = {"momentum": "Mom", "value": "HML", "size": "SMB"}

_SPELLINGS = {
    **dict.fromkeys(("mom", "umd", "wml"), "Mom"),
    **dict.fromkeys(("mktrf", "rmrf", "mktminusrf"), MARKET_EXCESS),
    **dict.fromkeys(("mkt", "market"), MARKET),
    **dict.fromkeys(("rf", "riskfree"), RISK_FREE),
    "hml": "HML",
    "smb": "SMB",
}
# Other libraries' names. The q-factors' R_MKT is the market's return over bills.
_REFERENCE_SPELLINGS = {
    MARKET_EXCESS: "rmkt marketrf mktexcess marketexcess excessmarket exmkt marketexcessreturn "
    "excessmarketreturn marketpremium marketriskpremium mktexret",
    MARKET: "rm rmarket mktret mktreturn marketret marketreturn vwretd",
    RISK_FREE: "rfree rfr rfrate riskfreerate riskfreereturn tbill tbills tbillrate t30ret",
}
REFERENCES = {
    MARKET: "the market's return",
    MARKET_EXCESS: "the market's return over bills",
    RISK_FREE: "the bill rate",
}
_DECILE_ENDS = (("lo10", "hi10"), ("loprior", "hiprior"), ("loser", "winner"), ("dec1", "dec10"))
_PREAMBLE = re.compile(r"(?i)(CRSP|Bloomberg) database|Missing data are indicated")
_FIRST_ROW = re.compile(r'\s*"?\d{6}(?:\d\d)?(?:[ "]*([,;\t])| )')
_DATE = re.compile(r"\d{4}|\d{6}|\d{8}")
_NOT_VALUE_WEIGHTED_RETURNS = re.compile(r"(?i)equal|annual|number of|firm size|sum of|average of")


@dataclass
class _Section:
    title: str
    header: Row
    rows: list[tuple[int, Row]] = field(default_factory=list)


def read_first_section(text: bytes) -> tuple[Table, str] | None:
    """The first value-weighted section, and the text above the data. None for any other file."""
    head = list(islice(lines_of(text), SAMPLE_ROWS))
    found = next(((i, m) for i, line in enumerate(head) if (m := _FIRST_ROW.match(line))), None)
    if found is None:
        return None
    preamble, separator = "".join(head[: found[0]]), found[1][1] or " "
    names = re.split(r"[,;\t\r\n]", preamble)
    if not (is_original(preamble) or _SPELLINGS.keys() & map(_key, names) or decile_ends(names)):
        return None
    for section in _sections(rows_of(lines_of(text), separator)):
        if len(section.rows[0][1][0]) > 4 and not _NOT_VALUE_WEIGHTED_RETURNS.search(section.title):
            width = len(section.rows[0][1])
            names = ["Date", *_column_names(section, width - 1, separator)]
            return table_from_rows(
                Layout(0, names, [""] * width), section.rows, separator
            ), preamble
    raise DataError("there is no section of monthly or daily value-weighted returns.")


def is_original(preamble: str) -> bool:
    """Whether French's own text is there, and so his unit, percent."""
    return _PREAMBLE.search(preamble) is not None


def _sections(rows: Iterator[tuple[int, Row]]) -> Iterator[_Section]:
    section: _Section | None = None
    above: list[Row] = []
    for line, row in rows:
        cells = [cell.strip() for cell in row]
        if not (cells and _DATE.fullmatch(cells[0])):
            above += [cells] if any(cells) else []
            continue
        # After a remark in the middle of a table, the dates go on. A new section starts again.
        last = section.rows[-1][1][0] if section else ""
        if section is None or (above and (len(cells[0]) != len(last) or cells[0] <= last)):
            if section is not None:
                yield section
            title = " ".join(above[-2]) if len(above) > 1 else ""
            is_title = len(title) < 70 and not title.rstrip().endswith(".")
            section = _Section(title if is_title else "", above[-1] if above else [])
            while not cells[-1] and len(cells) > len(_without_padding(section.header)):
                cells.pop()
        section.rows.append((line, cells))
        above = []
    if section is not None:
        yield section


def _without_padding(cells: Row) -> Row:
    return cells[: max((i + 1 for i, cell in enumerate(cells) if cell), default=1)]


def _column_names(section: _Section, count: int, separator: str) -> Row:
    names = _without_padding(section.header)
    if separator == " ":  # A name such as "Lo 10" has a space of its own.
        names = re.findall(r"(?:(?:Lo|Hi|Med|Qnt|Dec|PRIOR|<=) )?\S+", " ".join(names))
    if len(names) not in (count, count + 1):
        raise DataError(
            f"line {section.rows[0][0]}: there are {count} values, and the header above does not "
            "name as many. Download the file again, as CSV."
        )
    return names[-count:]


def standard_name(name: str) -> str:
    return _SPELLINGS.get(_key(name), name)


def reference_name(name: str) -> str | None:
    """Which of `REFERENCES` a column is, under any usual name."""
    spelled = (one for one, names in _REFERENCE_SPELLINGS.items() if _key(name) in names.split())
    return standard_name(name) if standard_name(name) in REFERENCES else next(spelled, None)


def _key(name: str) -> str:
    return "".join(filter(str.isalnum, name.lower()))


def decile_ends(names: list[str]) -> tuple[str, str] | None:
    """The columns of the bottom and the top decile, if there are deciles."""
    by_key = {_key(name): name for name in names}
    numbered = [("low", "high"), ("1", "10")] if {"2", "9"} <= by_key.keys() else []
    for low, high in (*_DECILE_ENDS, *numbered):
        if low in by_key and high in by_key:
            return by_key[low], by_key[high]
    return None


def style_of_deciles(description: str) -> str | None:
    """Which of `STYLES` the deciles are sorted by, from a file's text and name."""
    if re.search(r"(?i)-\s?(1|60) to\b|prior_(1_0|60_13)", description):  # The reversal factors.
        return None
    styles = {
        "momentum": r"(?i)prior[- _]ret|prior_12_2|lo prior|loser",
        "value": r"(?i)formed on BE/ME|BE-ME",
        "size": r"(?i)size portfolios|formed_on_ME\b|formed_on_ME_",
    }
    return next((style for style, sign in styles.items() if re.search(sign, description)), None)
