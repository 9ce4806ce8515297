"""Headers, separators and titles. The vendors' forms are imitated, with made-up prices."""

import pytest

from driftrader.data_feeds import DataError
from tests.data_feeds.samples import CLEAN, THREE_BARS, assert_three_bars, note_of, read

PRICES = ["open", "high", "low", "close"]


def table(header, row, newest_first=False, end="\n"):
    """A header over one line for each bar. `row` is a format with t, o, h, l, c and v."""
    lines = [
        row.format(t=time, ms=time.value // 10**6, o=o, h=h, l=low, c=c, v=int(v), m=v / 1e6)
        for time, o, h, low, c, v in THREE_BARS.itertuples()
    ]
    return end.join([*header, *(lines[::-1] if newest_first else lines), ""])


def european(text):
    return text.translate(str.maketrans(",.~^", ".,,."))


VENDORS = {
    "akshare": table(
        ["\ufeff日期,开盘,收盘,最高,最低,成交量,成交额,涨跌幅"], "{t:%F},{o},{c},{h},{l},{v},7,0.1"
    ),
    "alphavantage": table(
        ["timestamp,open,high,low,close,adjusted_close,volume,dividend_amount,split_coefficient"],
        "{t:%F},{o},{h},{l},{c},{c},{v},0.0000,1.0",
        newest_first=True,
    ),
    "alphavantage-numbered": table(
        ["date,1. open,2. high,3. low,4. close,5. volume"], "{t:%F},{o},{h},{l},{c},{v}"
    ),
    "barchart": table(
        ["Time,Open,High,Low,Last,Change,%Chg,Volume,Open Int"],
        "{t:%m/%d/%Y},{o},{h},{l},{c},1.5,+0.1%,{v},0",
    )
    + '"Downloaded from a vendor as of 03-17-2021 09:15am CDT"\n',
    "binance": table([], "{ms},{o:.8f},{h:.8f},{l:.8f},{c:.8f},{v},{ms}9,17.5,3,1.5,2.5,0"),
    "bloomberg": table(
        [
            "Security,ABC Index",
            "Start Date,3/12/2021 0:00",
            "Period,D",
            "",
            "Date,PX_LAST,PX_OPEN,PX_HIGH,PX_LOW,PX_VOLUME",
        ],
        "{t.month}/{t.day}/{t.year},{c},{o},{h},{l},{v}",
    ),
    "coinbase": table(["time,low,high,open,close,volume"], "{ms},{l},{h},{o},{c},{v}"),
    "coinmarketcap": table(
        ["timeOpen;timeClose;timeHigh;timeLow;name;open;high;low;close;volume;marketCap;timestamp"],
        '"{t:%F}T00:00:00.000Z";"{t:%F}T23:59:59.999Z";"{t:%F}T10:00:00.000Z";'
        '"{t:%F}T11:00:00.000Z";"2781";{o};{h};{l};{c};{v};9;"{t:%F}T23:59:59.999Z"',
    ),
    "cryptodatadownload": table(
        ["https://example.com", "Unix,Date,Symbol,Open,High,Low,Close,Volume BTC,Volume USDT"],
        "{ms},{t:%F},BTCUSDT,{o},{h},{l},{c},{v},77",
        newest_first=True,
    ),
    "dukascopy": table(
        ["Gmt time,Open,High,Low,Close,Volume"], "{t:%d.%m.%Y} 00:00:00.000,{o},{h},{l},{c},{v}"
    ),
    "euronext": table(
        [
            '"Historical Data"',
            '"From 2021-03-12 to 2021-03-16"',
            "FR0000000000",
            'Date;Open;High;Low;Last;Close;"Number of Shares";"Number of Trades";Turnover;vwap',
        ],
        "{t:%d/%m/%Y};{o};{h};{l};{c};{c};{v};12;99;1200",
    ),
    "finam": table(
        ["<TICKER>;<PER>;<DATE>;<TIME>;<OPEN>;<HIGH>;<LOW>;<CLOSE>;<VOL>"],
        "ABC;D;{t:%d/%m/%y};000000;{o};{h};{l};{c};{v}",
    ),
    "histdata": table([], "{t:%Y%m%d} 000000;{o};{h};{l};{c};{v}"),
    "investing": table(
        ['\ufeff"Date","Price","Open","High","Low","Vol.","Change %"'],
        '"{t:%b %d, %Y}","{c:,.2f}","{o:,.2f}","{h:,.2f}","{l:,.2f}","{m}M","-0.2%"',
        newest_first=True,
    ),
    "investing-spanish": european(
        table(
            ['"Fecha"~"Último"~"Apertura"~"Máximo"~"Mínimo"~"Vol^"~"% var^"'],
            '"{t:%d^%m^%Y}"~"{c:,.2f}"~"{o:,.2f}"~"{h:,.2f}"~"{l:,.2f}"~"{m}M"~"0.4%"',
        )
    ),
    "metatrader-4": table([], "{t:%Y.%m.%d},00:00,{o},{h},{l},{c},{v}", end="\r\n"),
    "metatrader-5": table(
        ["<DATE>\t<TIME>\t<OPEN>\t<HIGH>\t<LOW>\t<CLOSE>\t<TICKVOL>\t<VOL>\t<SPREAD>"],
        "{t:%Y.%m.%d}\t00:00:00\t{o}\t{h}\t{l}\t{c}\t{v}\t0\t0",
    ),
    "nasdaq": table(
        ["Date, Close/Last, Volume, Open, High, Low"], "{t:%m/%d/%Y}, ${c}, {v}, ${o}, ${h}, ${l}"
    ),
    "netease": table(
        ["日期,股票代码,名称,收盘价,最高价,最低价,开盘价,前收盘,成交量"],
        "{t.year}/{t.month}/{t.day},'600000,某某,{c},{h},{l},{o},1200,{v}",
        newest_first=True,
    ).encode("gbk"),
    "nse": table(
        ['"Date ","OPEN ","HIGH ","LOW ","PREV. CLOSE ","ltp ","close ","52W H ","VOLUME "'],
        '"{t:%d-%b-%Y}","{o:,}","{h:,}","{l:,}","1,200","1,201","{c:,}","1,900","{v:,}"',
    ),
    "onvista": european(
        table(
            ["Datum;Eröffnung;Hoch;Tief;Schluss;Volumen"],
            "{t:%d^%m^%Y};{o:,};{h:,};{l:,};{c:,};{v:,}",
        )
    ).encode("cp1252"),
    "polygon": table(["v,vw,o,c,h,l,t,n"], "{v},1200.1,{o},{c},{h},{l},{ms},55"),
    "quantmod": table(
        ['"","ABC.Open","ABC.High","ABC.Low","ABC.Close","ABC.Volume","ABC.Adjusted"'],
        '"{t:%F}",{o},{h},{l},{c},{v},{c}',
    ),
    "r-with-no-first-name": table(
        ['"Open" "High" "Low" "Close" "Volume"'], '"{t:%F}" {o} {h} {l} {c} {v}'
    ),
    "stooq": table(
        ["<TICKER>,<PER>,<DATE>,<TIME>,<OPEN>,<HIGH>,<LOW>,<CLOSE>,<VOL>,<OPENINT>"],
        "ABC.US,D,{t:%Y%m%d},000000,{o},{h},{l},{c},{v},0",
    ),
    "stooq-polish": table(
        ["Data,Otwarcie,Najwyzszy,Najnizszy,Zamkniecie,Wolumen"], "{t:%F},{o},{h},{l},{c},{v}"
    ),
    "tiingo": table(
        ["date,close,high,low,open,volume,adjClose,adjHigh,adjLow,adjOpen,adjVolume,divCash"],
        "{t:%F},{c},{h},{l},{o},{v},{c},{h},{l},{o},{v},0",
    ),
    "tradingview": table(
        ["time,open,high,low,close,Volume,Volume MA"], "{ms},{o},{h},{l},{c},{v},NaN"
    ),
    "yahoo": table(["Date,Open,High,Low,Close,Adj Close,Volume"], "{t:%F},{o},{h},{l},{c},{c},{v}")
    + "2021-03-17,null,null,null,null,null,null\n",
    "yahoo-page": table(
        ["Date\tOpen\tHigh\tLow\tClose*\tAdj Close**\tVolume"],
        "{t:%b %d, %Y}\t{o:,.2f}\t{h:,.2f}\t{l:,.2f}\t{c:,.2f}\t{c:,.2f}\t{v:,}",
    )
    + "Mar 16, 2021\t0.25 Dividend\n*Close price adjusted for splits.\n",
    "yfinance": table(
        ["Price,Close,High,Low,Open,Volume", "Ticker" + ",^ABC" * 5, "Date,,,,,"],
        "{t:%F},{c},{h},{l},{o},{v}",
    ),
    "numbered-rows": table(
        [",Date,Open,High,Low,Close,Volume"], "{t.day},{t:%F},{o},{h},{l},{c},{v}"
    ),
    "date-in-parts": table(
        ["Year,Month,Day,Open,High,Low,Close,Volume"], "{t:%Y,%m,%d},{o},{h},{l},{c},{v}"
    ),
    "aligned": table(
        ["Date        Open    High    Low    Close    Volume"],
        "{t:%F} {o:9} {h:9} {l:9} {c:9} {v:9}",
    ),
    "markdown": table(
        ["| Date | Open | High | Low | Close | Volume |", "|---|---|---|---|---|---|"],
        "| {t:%F} | {o} | {h} | {l} | {c} | {v} |",
    ),
}


@pytest.mark.parametrize("vendor", VENDORS)
def test_a_vendors_form_needs_no_flags(vendor):
    assert_three_bars(read(VENDORS[vendor]))


HEADERS = {
    "cp1252": "Date,Ouverture,Plus haut,Plus bas,Clôture,Volume",
    "mac-roman": "Datum,Eröffnung,Höchstkurs,Tiefstkurs,Schlusskurs,Stück",
    "cp1250": "Data,Otwarcie,Najwyższy,Najniższy,Zamknięcie,Wolumen",
    "cp1251": "Дата,Открытие,Максимум,Минимум,Закрытие,Объём",
    "koi8-r": "Дата,Откр.,Макс.,Мин.,Цена,Объем",
    "cp1254": "Tarih,Açılış,Yüksek,Düşük,Kapanış,Hacim",
    "cp932": "日付,始値,高値,安値,終値,出来高",
    "cp949": "날짜,시가,고가,저가,종가,거래량",
    "big5": "日期,開盤價,最高價,最低價,收盤價,成交股數",
    "latin-1": "Data,Abertura,Máxima,Mínima,Fechamento,Volume",
    "utf-16": "Data,Apertura,Massimo,Minimo,Chiusura,Volumi",
    "utf-16-le": " DATE , open_price,HighPrice,Low (USD),Closing Price,Total Volume",
    "utf-16-be": "Datum,Opening,Hoog,Laag,Slotkoers,Volume",
    "utf-32": "#date,o,h,l,c,v",
}


@pytest.mark.parametrize("codec", HEADERS)
def test_names_in_other_languages_and_encodings(codec):
    assert_three_bars(read(table([HEADERS[codec]], "{t:%F},{o},{h},{l},{c},{v}"), codec))


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace("\n", "\r"),
        lambda text: text.replace("\n", "\r\r\n"),
        lambda text: text.replace("\n", "\n\n"),
        lambda text: text.replace("\n", "\n,,,,,\n"),
        lambda text: text.replace("\n", ",\n"),
        lambda text: text.replace(",", " , "),
        lambda text: text.rstrip() + "\x1a",
        lambda text: "sep=,\n" + text,
        lambda text: 'Prices of "ABC, 2021\nFrom,2021-03-12,to,2021-03-16\n\n' + text,
        lambda text: "# Open, high and low are in dollars\n" * 40 + text,
        lambda text: text + "\nTotal,1,2,3,4,5\nSource: an exchange, 17 March 2021\n",
        lambda text: text + text,
        lambda text: "".join(f'"{line}"\n' for line in text.splitlines()),
        lambda text: text.replace("\n2021-03-15", "\n# A holiday follows\n2021-03-15"),
        lambda text: text.replace("\n2021-03-15", "\n# Checked in 2022\n2021-03-15"),
        lambda text: text.replace("\n", ',"a note, on\ntwo lines"\n'),
    ],
)
def test_what_surrounds_the_table_changes_nothing(change):
    assert_three_bars(read(change(CLEAN)))


@pytest.mark.parametrize(
    "header",
    [
        "Date,Open,High,Low,Last Traded Price,Volume,Value",
        "Date,Day Open,Day High,Day Low,Close,Volume,Value",
        "Date,Open,High,Low,NAV per share,Volume,Fund Value",
        "Date,Open,High,Low,Price,Volume,NAV (USD m)",
        "Data,Kurs otwarcia,Kurs max,Kurs min,Kurs zamknięcia,Wolumen,Obrót",
    ],
)
def test_extra_words_and_a_column_of_turnover_do_not_mislead(header):
    assert_three_bars(read(table([header], "{t:%F},{o},{h},{l},{c},{v},{v}0")))


@pytest.mark.parametrize(
    "name",
    [
        "Dividend Adjusted Close",
        "AdjustmentClose",
        "Adjusted NAV",
        "Adj Close The close after splits and after dividends.",
    ],
)
def test_an_adjusted_close_by_another_name(name):
    assert read(f"Date,Close,{name}\n2021-03-12,100,90").bars["close"].tolist() == [90]


def test_open_contracts_are_not_an_open():
    assert read("Date,Close,Open Contracts\n2021-03-12,100,7").bars["open"].tolist() == [100]


def test_an_adjustment_that_is_not_used_is_reported():
    data = read("Date,Close,adj_factor\n2021-03-12,100,2")
    assert "'adj_factor'" in note_of(data, "adjusted_column_unused")


@pytest.mark.parametrize("header", ["Date,A,,Date,B", "A,,,B,\nDate,PX_LAST,,Date,PX_LAST"])
def test_series_side_by_side_keep_their_own_dates(header):
    text = table([header], "2020-01-{t:%d},7,,{t:%F},{c}")
    assert_three_bars(read(text, symbol="B"), ["close"])
    assert read(text, symbol="A").bars.index[0].year == 2020


def test_one_column_of_prices_is_the_close_whatever_its_name():
    data = read(table(["DATE,ABC500"], "{t:%F},{c}") + "2021-03-17,.\n")
    assert_three_bars(data, ["close"])
    assert data.bars["open"].equals(data.bars["close"])
    assert "'ABC500'" in note_of(data, "close_guessed")


@pytest.mark.parametrize(
    "columns",
    [
        "date,close,-,low,high,open",
        "date=1,close=a,low=c,high=d,open=6",
        "a=close,c=low,d=high,e=open",
        {"close": "a", "low": 4, "high": "D", "open": "e"},
    ],
)
def test_an_unknown_header_is_settled_by_columns(columns):
    text = table(["when,a,b,c,d,e"], "{t:%F},{c},7,{l},{h},{o}").replace("c,d", "c ,d")
    assert_three_bars(read(text, columns=columns), PRICES)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (table(["Tag,Aa,Bb,Cc,Dd"], "{t:%F},{o},{h},{l},{c}"), {}, "'Aa'.*--columns"),
        (
            table(["Date,Open,High,Low,Xyz"], "{t:%F},{o},{h},{l},{c}"),
            {},
            "no column of closes.*--columns",
        ),
        (table(["Date,Close,Close"], "{t:%F},{o},{c}"), {}, "could each be the close.*--columns"),
        (table([], "{t:%F},{c},{v}"), {}, "no header.*--columns"),
        (table([], "{t:%F},{l},{c},{h},{o}"), {}, "--columns"),
        (
            table(["Date,Open,Low,High,Close"], "{t:%F},{o},{h},{l},{c}"),
            {},
            "high is below the low",
        ),
        (table(["Date,Open,High,Low,Close"], "{t:%F},{o},{h},{l},{v}"), {}, "far outside"),
        (table(["Open,Close"], "{o},{c}"), {}, "no column of dates.*--columns"),
        (table(["Date,Close"], "{t:%F},{c:,}"), {}, "line 2: there are 3 cells.*Quote"),
        (CLEAN[:-25], {}, "line 4: there are 3 cells.*Complete"),
        (CLEAN + CLEAN.replace("low,close", "close,low"), {}, "line 5: a second header"),
        (CLEAN, {"columns": "close=Last"}, "no column 'Last'"),
        (CLEAN, {"columns": "date,opn"}, "'opn' is not a role"),
        (CLEAN, {"columns": "date,close,close"}, "close twice"),
        (CLEAN, {"columns": "-," * 9}, "lists 10 columns"),
        (CLEAN, {"encoding": "runes"}, "--encoding 'runes' is unknown"),
        ("Date,Clôture\n".encode("cp1252"), {"encoding": "utf-8"}, "line 1.*not valid utf-8"),
        ("", {}, "empty"),
        ("Date,Open,Close\n", {}, "no row of prices"),
        ("Thank you for your request.\n", {}, "no row with a date and a price"),
        ("<!DOCTYPE html><p>2021-03-12,1", {}, "web page"),
        ('{"error": "limit reached"}', {}, "JSON"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), {}, "not a text table"),
    ],
)
def test_what_cannot_be_settled_names_its_cause(text, options, message):
    with pytest.raises(DataError, match=message):
        read(text, **options)
