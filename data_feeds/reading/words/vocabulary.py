"""What price columns are called, in the major languages."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

PRICE_ROLES = ("open", "high", "low", "close")
ROLES = ("date", "time", *PRICE_ROLES, "adj_close", "volume", "symbol")

# For each role, groups of names from the surest to the weakest. Case, accents and spaces are free.
_NAMES = {
    "date": (
        "date, datetime, timestamp, date time, trade date, trading date, trading day, as of date, "
        "observation date, open time, time open, start time, begin, local time, gmt time, dt, ts, "
        "datum, fecha, data, tarih, tanggal, ngày, dato, päivä, päivämäärä, дата, ημερομηνία, "
        "handelstag, zeitstempel, séance, 日期, 交易日期, 交易日, 日付, 年月日, 日時, 날짜, 일자, "
        "تاريخ, التاريخ, תאריך, दिनांक, तारीख, วันที่, dtyyyymmdd, caldt, datadate",
        "day, month, week, period, unix, epoch, unix time, unix timestamp, close time, t, tag, "
        "jour, día, giorno, mes, monat, mois",
    ),
    "time": (
        "time, hour, clock, zeit, uhrzeit, heure, hora, ora, orario, tijd, tid, czas, godzina, "
        "saat, waktu, čas, время, час, 时间, 時間, 時刻, 交易时间, 시간, 시각",
    ),
    "open": (
        "open, opening, first, eröffnung, eroeffnung, eröffn, erster, ouverture, ouv, premier, "
        "apertura, abrir, abertura, otwarcie, otwarcia, öppning, "
        "öppnings, åpning, åbning, avaus, otevření, "
        "açılış, nyitó, pembukaan, buka, mở, mở cửa, открытие, открытия, откр, відкриття, άνοιγμα, "
        "开盘, 開盤, 今开, 始値, 시가, افتتاح, الافتتاح, פתיחה, खुला, เปิด, ราคาเปิด",
        "o",
    ),
    "high": (
        "high, highest, max, maximum, hoch, höchst, tageshoch, haut, plus haut, máximo, máxima, "
        "máx, massimo, hoog, hoogste, najwyższy, maks, maksimum, högst, högsta, høy, høj, ylin, "
        "yüksek, en yüksek, tertinggi, cao, cao nhất, максимум, макс, максимальная, υψηλό, "
        "最高, 高, 高値, 고가, أعلى, عالي, גבוה, उच्च, สูงสุด",
        "h, hi",
    ),
    "low": (
        "low, lowest, min, minimum, tief, tiefst, tagestief, bas, plus bas, mínimo, mínima, "
        "laag, laagste, najniższy, lägst, lägsta, lav, alin, düşük, en düşük, terendah, thấp, "
        "thấp nhất, минимум, мин, минимальная, χαμηλό, 最低, 低, 安値, 저가, أدنى, منخفض, נמוך, "
        "निम्न, ต่ำสุด",
        "l, lo",
    ),
    "close": (
        "close, closing, close last, schluss, clôture, fermeture, cierre, cerrar, fechamento, "
        "fechar, fecho, chiusura, slot, sluit, zamknięcie, "
        "zamknięcia, clot, stängning, stängnings, slut, slutt, "
        "luk, päätös, závěr, kapanış, záró, penutupan, tutup, đóng cửa, закрытие, закрытия, закр, "
        "закриття, κλείσιμο, 收盘, 收盤, 收市, 終値, 종가, "
        "إغلاق, الإغلاق, סגירה, נעילה, बंद, ปิด, ราคาปิด",
        "last, latest, zuletzt, letzter, dernier, último, última, "
        "laatste, ostatnio, ostatni, senaste, "
        "siste, sidste, şimdi, utolsó, son, terakhir, lần cuối, "
        "последняя, 最新, 현재가, اخر سعر, ltp, c",
        "settle, settlement",
        "price, kurs, preis, cours, prix, precio, preço, cotação, prezzo, koers, cena, pris, "
        "fiyat, harga, цена, ціна, 价格, 價格, 価格, 가격, السعر, שער",
        "nav, net asset value, rücknahmepreis, valeur liquidative, "
        "valor liquidativo, 单位净值, 基準価額",
        "value, level, rate, wert, valeur, valor, valore, значение",
    ),
    "adj_close": (
        "adj close, adjusted close, close adj, close adjusted, adjusted, adj, adj closing, "
        "adjusted closing, adj schluss, bereinigter schluss, schluss bereinigt, clôture ajustée, "
        "ajustée, cierre ajustado, cierre ajus, fechamento ajustado, chiusura aggiustata, "
        "chiusura rettificata, chiusura adj, скорректированное закрытие, 复权收盘, 调整后收盘, "
        "經調整收市, 調整後終値, 終値調整, 수정종가",
    ),
    "volume": (
        "volume, vol, volumen, volumi, wolumen, volym, volum, objem, hacim, hac, stück, "
        "quantité, kl, khối lượng, объём, обсяг, όγκος, 成交量, 交易量, 成交股數, 出来高, 거래량, "
        "الحجم, מחזור, shares traded, number of shares, no of shares, total traded quantity",
        "tick volume, tickvol, v, quantity, shares",
    ),
    "symbol": (
        "symbol, ticker, tic, code, ts code, stock code, secid, ric, instrument, pair, símbolo, "
        "symbole, тикер, 代码, 股票代码, 证券代码, 代號, コード, 銘柄コード, 종목코드",
    ),
    "year": ("year, yr, jahr, année, año, anno, ano, rok, год, 年",),
}
# The fields of CRSP, Compustat and LSEG. Only as spelled: pandas calls a second high "High.1".
_VENDORS_FIELDS = {
    "date": ("dlycaldt mthcaldt",),
    "open": ("openprc dlyopen prcod open_prc cf_open tr.priceopen tr.openprice",),
    "high": ("askhi dlyhigh prchd high_1 cf_high tr.pricehigh tr.highprice",),
    "low": ("bidlo dlylow prcld low_1 cf_low tr.pricelow tr.lowprice",),
    "close": (
        "dlyclose prccd prccm trdprc_1 tr.priceclose tr.closeprice",
        "prc dlyprc mthprc cf_last",
    ),
    "volume": ("dlyvol mthvol cshtrd acvol_uns cf_volume tr.volume",),
    "symbol": ("", "permno"),
}
# Names such as "Value" are the close only where nothing else could be.
VAGUEST_CLOSE = len(_NAMES["close"]) - 1
# What other tools call an account's value, the surest first. These too yield to any price.
_ACCOUNT_NAMES = (
    "total equity, portfolio value, account value, total value, net liquidation, net liq, "
    "net liquidation value, net worth, account equity, portfolio equity, strategy equity, "
    "equity curve, equity value, equity, value, account balance, balance, capital, wealth"
)
# Words that add nothing to a name such as "Closing Price USD".
_FILLERS = (
    "price px index value quote kurs koers preis cours prix precio preço prezzo cena цена harga "
    "giá ár de di d del da usd eur gbp jpy chf cad aud inr cny rub brl pln"
)
_FILLER_ENDINGS = ("skurs", "kurs", "skoers", "koers", "preis", "price", "价", "價", "指数")
# Beside one of these, "close" is not this bar's close.
_DISQUALIFIERS = (
    "prev previous prior pre next change chg pct percent ratio interest int time date 52"
)


@dataclass(frozen=True)
class Meaning:
    role: str
    rank: int  # Among columns of one role, the lowest wins.
    qualifier: str = ""  # The "AAPL" of "AAPL.Close", or the "Bid" of "Bid Close".


def fold(text: str) -> str:
    """Lower case, without accents."""
    if text.isascii():
        return text.lower()
    parts = unicodedata.normalize("NFKD", text.casefold().replace("\u0131", "i"))
    return unicodedata.normalize("NFC", "".join(c for c in parts if not unicodedata.combining(c)))


def _key(text: str) -> str:
    return "".join(filter(str.isalnum, fold(text)))


_MEANINGS = {
    _key(name): Meaning(role, rank)
    for role, groups in _NAMES.items()
    for rank, group in enumerate(groups)
    for name in group.split(",")
}
_FIELDS = {
    name: Meaning(role, rank)
    for role, groups in _VENDORS_FIELDS.items()
    for rank, group in enumerate(groups)
    for name in group.split()
}
_ACCOUNT_KEYS = list(map(_key, _ACCOUNT_NAMES.split(",")))
_LONGEST_NAME = 5
_FILLER_KEYS = set(map(_key, _FILLERS.split()))
_WORD = re.compile(r"[^\s_.,:/'\"()\[\]<>|-]+")


@lru_cache(maxsize=4096)
def recognise(name: str) -> Meaning | None:
    """What a column's name says that it holds."""
    if "%" in name or len(name) > 200:
        return None
    if field := _FIELDS.get(name.strip().lower()):
        return field
    name = re.sub(r"^\s*\d+[a-z]?\.\s+", "", name)  # As in "4. close".
    words = _WORD.findall(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))
    if meaning := _look_up(words):
        return meaning
    if bracketed := re.fullmatch(r"(.+?)\s*[(\[\uff08](.*)[)\]\uff09]\W*", name):
        meaning = recognise(bracketed[1])
        if meaning and re.search(r"(?i)\b(prev|previous|prior)\b", bracketed[2]):
            return None
        return meaning
    if len(words) > _LONGEST_NAME:  # A name with its explanation, or else a sentence.
        return _look_up(words[:2]) or _look_up(words[:1])
    return _look_up_qualified(name)


def account_rank(name: str) -> int | None:
    """How surely a name such as "Equity ($)" is an account's value, from 0. None if it is not."""
    key = re.sub("(usd|eur|gbp)$", "", _key(re.sub(r"\(.*\)", "", name)))
    return _ACCOUNT_KEYS.index(key) if key in _ACCOUNT_KEYS and "%" not in name else None


def _look_up(words: list[str]) -> Meaning | None:
    keys = [_key(word) for word in words]
    bare = "".join(key for key in keys if key not in _FILLER_KEYS)
    candidates = ["".join(keys), bare, *(bare.removesuffix(end) for end in _FILLER_ENDINGS)]
    if not bare:  # "Price USD" is a price.
        candidates += keys
    return next((_MEANINGS[key] for key in candidates if key in _MEANINGS), None)


def _look_up_qualified(name: str) -> Meaning | None:
    """Split off the longest known name at either end; the rest says whose price it is."""
    name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    words = list(_WORD.finditer(name))
    for size in range(len(words) - 1, 0, -1):
        for known, rest in ((words[-size:], words[:-size]), (words[:size], words[size:])):
            texts = [word[0] for word in known]
            meaning = _look_up(texts)
            # A single letter is more likely a ticker, such as C or V.
            if meaning is None or (len("".join(texts)) == 1 and texts[0].isascii()):
                continue
            if meaning.role in ("date", "time"):
                return Meaning(meaning.role, meaning.rank + 2)
            if meaning.role in ("symbol", "year"):
                return None
            if any(_key(word[0]) in _DISQUALIFIERS.split() for word in rest):
                return None
            if meaning.role == "close" and [_key(word[0])[:3] for word in rest] == ["adj"]:
                return Meaning("adj_close", meaning.rank)
            return Meaning(meaning.role, meaning.rank, name[rest[0].start() : rest[-1].end()])
    return None
