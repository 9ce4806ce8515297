"""How a yearly rate is quoted: compounded, at a discount, or as simple interest on so many days."""

import re
from pathlib import PurePath
from typing import Any, NamedTuple

from driftrader.data_feeds.frequency import DAYS_PER_YEAR


class Basis(NamedTuple):
    """Money is lent for `term` days at a time, and earns `term / year` of the quote each time."""

    term: float = DAYS_PER_YEAR
    year: float = DAYS_PER_YEAR
    is_discount: bool = False
    words: str = "compounded once a year"

    def compounded(self, quotes: Any) -> Any:
        """What they come to in a year."""
        if self == YEARLY:
            return quotes
        share = quotes * self.term / self.year
        growth = 1 / (1 - share) if self.is_discount else 1 + share
        return growth ** (DAYS_PER_YEAR / self.term) - 1


YEARLY = Basis()
_BILLS = re.compile(r"\b[DW]?TB(\d+) ?(WK|MS|YR)?\b|\b(IRX)\b|(\d+) WEEKS BANK DISCOUNT")
_ON_360_DAYS = re.compile(
    r"\b(SOFR\w*|DFF|FF|FED ?FUNDS|FEDERAL FUNDS|EFFR|OBFR|IORB|IOER|[TB]GCR|AMERIBOR|[E€] ?STE?R"
    r"|ECBESTR\w*|EONIA|EURIBOR\w*|SARON|USD ?LIBOR|USD\d+[MW]TD156N)\b|^€STR"
)
_ON_365_DAYS = re.compile(r"\b(SONIA|IUDSOIA|CORRA|TONAR?|AONIA)\b")
_MONTHS = re.compile(r"(\d+) ?M(?:O|ONTHS?|TD156N)?\b")
_DAYS_OF = {
    "day": DAYS_PER_YEAR / 252,
    "week": 7.0,
    "month": DAYS_PER_YEAR / 12,
    "quarter": 91.3125,
}


def basis_of(column: str, source: str) -> Basis:
    """By the name of its column. One such as Rate says nothing, so the file's name then decides."""
    is_plain = re.fullmatch(
        r"(?i)\W*(rate|value|yield|(adj )?close|last|price|column \d+)\W*", column
    )
    name = f"{column} {PurePath(source).name}" if is_plain else column
    name = re.sub(r"[_.-]", " ", name.upper())
    if bill := _BILLS.search(name):
        count = int(bill[1] or bill[4] or 3)
        days = {"WK": 7 * count, "YR": 364 * count}.get(
            "WK" if bill[4] else bill[2], 91 * count // 3
        )
        return Basis(
            days, 360, True, f"the discount on bills of {days} days, which counts 360 days"
        )
    for names, year in ((_ON_360_DAYS, 360), (_ON_365_DAYS, 365)):
        if names.search(name):
            months = _MONTHS.search(name)
            term = int(months[1]) * _DAYS_OF["month"] if months and int(months[1]) else 1.0
            return Basis(term, year, False, f"simple interest, which counts {year} days")
    return YEARLY


def basis_for_each(period: str) -> Basis:
    """For a rate that is stated for another period than that of its rows."""
    return Basis(_DAYS_OF[period], _DAYS_OF[period], False, f"earned each {period}")
