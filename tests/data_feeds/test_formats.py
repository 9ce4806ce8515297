"""JSON, Feather, and what Parquet and Feather may unpack to."""

import gzip
import io
import json

import numpy as np
import pyarrow as pa
import pyarrow.parquet
import pytest

from driftrader.data_feeds import DataError, read_labels, read_rates
from driftrader.data_feeds.reading import limits
from tests.data_feeds.samples import DATES, THREE_BARS, assert_three_bars, read

SECONDS = [int(time.timestamp()) for time in THREE_BARS.index]
ROWS = [[1000 * t, *row] for t, row in zip(SECONDS, THREE_BARS.to_numpy().tolist(), strict=True)]
LETTERED = [dict(zip("tohlcv", row, strict=True)) for row in ROWS]
NAMED = THREE_BARS.to_dict("records")
LISTS = THREE_BARS.to_dict("list")
DOCUMENTS = {
    "lists": ROWS,
    "lists of text": [[row[0], *map(str, row[1:]), row[0] + 86_399_999, "0"] for row in ROWS],
    "lists under a header": [["time", *THREE_BARS], *ROWS],
    "objects": [{"date": date, **row} for date, row in zip(DATES, NAMED, strict=True)][::-1],
    "wrapped": {"ticker": "X", "count": 3, "results": LETTERED, "errors": []},
    "wrapped twice": {"error": [], "result": {"XBTUSD": ROWS, "last": SECONDS[-1]}},
    "nested prices": {
        "candles": [
            {"time": f"{date}T00:00:00Z", "volume": row["v"], "mid": {k: row[k] for k in "ohlc"}}
            for date, row in zip(DATES, LETTERED, strict=True)
        ]
    },
    "under dates": {"Meta": {"Updated": DATES[-1]}, "Series": dict(zip(DATES, NAMED, strict=True))},
    "columns": {"s": "ok", "t": SECONDS, **{name[0]: cells for name, cells in LISTS.items()}},
    "nested columns": {
        "chart": {"result": [{"meta": {}, "timestamp": SECONDS, "indicators": {"quote": [LISTS]}}]}
    },
}
TEXTS = {name: json.dumps(document) for name, document in DOCUMENTS.items()} | {
    **{
        f"pandas {orient}": THREE_BARS.to_json(orient=orient, date_format="iso")
        for orient in ("columns", "index", "split", "table")
    },
    "lines": "\n".join(map(json.dumps, LETTERED)),
    "indented UTF-16": json.dumps(LETTERED, indent=2).encode("utf-16"),
    "gzip": gzip.compress(json.dumps(ROWS).encode()),
    "one long line": json.dumps({"remark": "x" * 2 * limits.MAX_LINE_BYTES, "candles": ROWS}),
}


@pytest.mark.parametrize("form", TEXTS)
def test_candles_in_json_are_read(form):
    assert_three_bars(read(TEXTS[form]))


def test_json_holds_tickers_labels_and_rates_too():
    text = json.dumps({"bars": {"AAA": LETTERED[:1], "BBB": LETTERED}})
    assert_three_bars(read(text, symbol="BBB"))
    text = json.dumps([{"date": DATES[0], "regime": -1, "rate": 2.5}])
    assert read_labels(io.StringIO(text)).labels.tolist() == ["bear"]
    assert read_rates(io.StringIO(text)).rates.tolist() == [0.025]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (json.dumps(ROWS)[:-9], "damaged or incomplete"),
        ("[" * 100_000, "damaged or incomplete"),
        ('{"error": "Too many requests"}', "no rows with a time.*Too many requests"),
        (json.dumps([ROWS[0], ROWS[1][:3]]), "row 2 has 3 values"),
        (json.dumps({"AAA": ROWS, "BBB": ROWS}), "'AAA', 'BBB'.*--symbol"),
    ],
    ids=range(5),
)
def test_other_json_is_refused(text, message):
    with pytest.raises(DataError, match=message):
        read(text)


def feather(table, compression=None):
    file, options = io.BytesIO(), pa.ipc.IpcWriteOptions(compression=compression)
    with pa.ipc.new_file(file, table.schema, options=options) as writer:
        writer.write(table)
    return file.getvalue()


def parquet(table, **options):
    file = io.BytesIO()
    pyarrow.parquet.write_table(table, file, store_schema=False, **options)
    return file.getvalue()


@pytest.mark.parametrize("compression", [None, "lz4", "zstd"])
def test_feather_is_read(compression):
    data = feather(pa.Table.from_pandas(THREE_BARS), compression)
    assert_three_bars(read(data))
    with pytest.raises(DataError, match="Feather file is damaged"):
        read(data[:-30])


REPEATED = pa.DictionaryArray.from_arrays(np.sign(np.arange(2000)), ["x", "x" * 2000])
SHARED_PREFIX = {"use_dictionary": False, "column_encoding": "DELTA_BYTE_ARRAY"}
BOMBS = {
    "text": lambda: parquet(pa.table({"a": REPEATED})),
    "lists of text": lambda: parquet(
        pa.table({"a": pa.ListArray.from_arrays([0, 2000], REPEATED)})
    ),
    "prefixes": lambda: parquet(pa.table({"a": REPEATED.cast(pa.string())}), **SHARED_PREFIX),
    "numbers": lambda: parquet(pa.table({"a": np.ones(500_000)})),
    "Feather's text": lambda: feather(pa.table({"a": REPEATED})),
    "Feather's numbers": lambda: feather(pa.table({"a": np.ones(500_000)}), "zstd"),
}


@pytest.mark.parametrize("kind", BOMBS)
def test_the_limit_is_on_the_decoded_size(monkeypatch, kind):
    data = BOMBS[kind]()
    assert len(data) < 100_000
    monkeypatch.setattr(limits, "MAX_BYTES", 1_000_000)
    with pytest.raises(DataError, match="larger than the limit of"):
        read(data)
