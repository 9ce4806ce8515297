"""`inspect` on labels and rates."""

import json
from pathlib import Path

import pytest

from tests.helpers import bars_of, cli

FILES = {
    "moods.csv": "date,mood\n2021-01-04,calm\n2021-01-08,wild\n",
    "spans.csv": "start,end,regime\n2021-01-04,2021-01-05,1\n2021-01-08,2021-01-11,-1\n",
    "usrec.csv": "DATE,USREC\n2020-11-01,1\n2020-12-01,1\n2021-01-01,0\n",
    "bills.csv": "DATE,DTB3\n2021-01-04,5.25\n2021-01-05,5.5\n",
    "odd.csv": "date,x\n2021-01-04,0.5\n2021-01-05,0.25\n",
    "broken.csv": "date,close\n2021-01-04,a\n2021-01-05,b\n",
}


@pytest.fixture(autouse=True)
def files(outside_the_checkout):
    bars_of(range(10, 20), opens=range(9, 19)).to_csv("prices.csv")
    for name, text in FILES.items():
        Path(name).write_text(text)


def inspected(words, **options):
    return json.loads(cli("inspect", *words.split(), "--json", **options).stdout)


@pytest.mark.parametrize(
    ("words", "kind", "shown"),
    [
        (
            "moods.csv",
            "labels",
            ["2, a list of changes", "calm (1), wild (1)", "by 2021-01-05 00:00"],
        ),
        ("moods.csv --label-bars 1mo", "labels", ["1 month", "by 2021-02-01 00:00"]),
        ("spans.csv", "labels", ["2, spans", "date = start, end = end, label = regime"]),
        ("usrec.csv", "labels", ["1 (2), 0 (1)", "1 month", "As prices"]),
        ("bills.csv", "rates", ["discount on bills of 91 days", "5.5%", "As prices"]),
        ("--risk-free odd.csv --risk-free-units percent", "rates", ["0.25%", "once a year"]),
        ("--labels odd.csv:x", "labels", ["0.5 (1), 0.25 (1)"]),
        (
            "prices.csv --labels moods.csv",
            "prices",
            ["01-08 is first traded at the open of 2021-01-11"],
        ),
        ("odd.csv", "prices", ["Last close"]),
    ],
)
def test_it_says_how_each_kind_was_read(words, kind, shown):
    printed = cli("inspect", *words.split()).stdout
    assert (inspected(words)["kind"], [one for one in shown if one not in printed]) == (kind, [])


def test_what_reads_as_prices_keeps_their_keys():
    report = inspected("-", input=FILES["bills.csv"])
    assert (report["last_close"], report["rates"]["last_rate"]) == (5.5, 0.055)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("broken.csv", "price"),
        ("--risk-free odd.csv", "--risk-free-units"),
        ("--label-bars 1d", "no effect"),
        ("--labels moods.csv --risk-free-units percent", "no effect"),
    ],
)
def test_bad_input(words, message):
    done = cli("inspect", *words.split())
    assert (done.exit_code, message in done.stderr) == (2, True)
