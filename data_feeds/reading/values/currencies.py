"""The currency that a source states for its prices, if it states one."""

import re

from driftrader.data_feeds.reading.roles.columns import Roles, close_of
from driftrader.data_feeds.reading.table import Table
from driftrader.data_feeds.reading.words.vocabulary import fold

_CODES = [
    "USD",
    "EUR",
    "GBP",
    "JPY",
    "CHF",
    "CAD",
    "AUD",
    "NZD",
    "HKD",
    "SGD",
    "TWD",
    "CNY",
    "KRW",
    "INR",
    "IDR",
    "MYR",
    "THB",
    "PHP",
    "VND",
    "SEK",
    "NOK",
    "DKK",
    "ISK",
    "PLN",
    "CZK",
    "HUF",
    "RON",
    "RUB",
    "UAH",
    "TRY",
    "ILS",
    "SAR",
    "AED",
    "EGP",
    "ZAR",
    "NGN",
    "BRL",
    "MXN",
    "ARS",
    "CLP",
    "COP",
    "PKR",
]
# What each sign may stand for. Pence are pounds in another unit, which changes no return.
_SIGNS = {
    "$": "USD CAD AUD NZD HKD SGD TWD MXN ARS CLP COP",
    "US$": "USD",
    "C$": "CAD",
    "CA$": "CAD",
    "A$": "AUD",
    "AU$": "AUD",
    "NZ$": "NZD",
    "HK$": "HKD",
    "S$": "SGD",
    "NT$": "TWD",
    "R$": "BRL",
    "€": "EUR",
    "£": "GBP",
    "GBp": "GBP",
    "GBX": "GBP",
    "p": "GBP",
    "¥": "JPY CNY",
    "\uffe5": "JPY CNY",
    "円": "JPY",
    "元": "CNY TWD",
    "₩": "KRW",
    "원": "KRW",
    "₹": "INR",
    "Rs": "INR PKR",
    "Rp": "IDR",
    "₽": "RUB",
    "руб": "RUB",  # noqa: RUF001
    "₺": "TRY",
    "TL": "TRY",
    "₪": "ILS",
    "฿": "THB",
    "zł": "PLN",
    "Kč": "CZK",
    "Ft": "HUF",
    "lei": "RON",
    "kr": "SEK NOK DKK ISK",
    "Fr": "CHF",
    "R": "ZAR",
} | {code: code for code in _CODES}
_COLUMN_NAMES = ("currency", "ccy", "curcd", "curcdd", "wahrung", "devise", "moneda", "valuta")
_IN_A_NAME = re.compile(r"[(\[]\s*(?:in\s+)?(\S+?)\s*[)\]]\s*$|[ _](\S{3}|[$€£¥])$|^(\S{3})[ _]")


def stated_currency(table: Table, roles: Roles) -> str | None:
    """As it is written: beside the last close, after the close's name, or in a column."""
    close = close_of(roles)
    found = [re.sub(r"[\d\s.,'\u2019\"=()+\u2212-]", "", table.cell(close, len(table) - 1))]

    if (named := _IN_A_NAME.search(table.names[close])) and not _is_pair(table.names[close]):
        found.append(named[1] or named[2] or named[3])
    columns = (i for i, name in enumerate(table.names) if fold(name).strip() in _COLUMN_NAMES)
    found += [table.cell(column, len(table) - 1) for column in columns]
    spellings = (one for written in found for one in (written, written.upper()))
    return next((one for one in spellings if one in _SIGNS), None)


def _is_pair(name: str) -> bool:
    return sum(word in _CODES for word in re.findall("[A-Z]+", name.upper())) > 1


def meanings_of(currency: str | None) -> frozenset[str]:
    """The codes that it may stand for. Two currencies differ if they share none."""
    return frozenset(_SIGNS[currency].split() if currency in _SIGNS else _CODES)
