"""A checkpoint's rows are trusted for as long as its revision stays."""

import json
import zlib
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest

from driftrader.backtests import compare
from driftrader.backtests.experiment import checkpoint
from driftrader.backtests.experiment.checkpoint import REVISION
from driftrader.data_feeds import random_walk
from driftrader.detectors import DETECTORS
from tests.notes import of_kind

BARS = random_walk([(330, 0.0015, 0.007), (140, -0.004, 0.02)] * 2, seed=21).round(4)
# A new revision gets a new file. An old file only ever gains the rows of new detectors.
KNOWN = Path(__file__).with_name(f"rows-revision-{REVISION}.json")
ENTRANTS = {
    "detectors": [f"{name}:min_train=100" if name == "jump" else name for name in DETECTORS],
    "models": ["rcarf:n_models=3", "arf:n_models=3", "icm:n_trees=2", "dwm", "hat", "rcd", "awe"],
    "learners": ["lr", "yc", "min:detector=minps"],
}


def fingerprints(folder):
    terms = {"short": True, "risk_free": 0.03, "borrow_bps": 50}
    compare(BARS, **ENTRANTS, **terms, start="2002", luck=False, jobs=1, out=folder)
    found = {}
    for path in folder.glob("checkpoint/*.npz"):
        with np.load(path) as row:
            name = json.dumps(json.loads(str(row["about"]))["key"]["parameters"], sort_keys=True)
            decided = np.append(row["targets"], row["regimes"]) + 0.0
            found[name] = [row["equity"].sum(), zlib.crc32(decided.tobytes())]
    return dict(sorted(found.items()))


def test_rows_change_only_with_the_revision(tmp_path):
    found, known = fingerprints(tmp_path), json.loads(KNOWN.read_text())
    (tmp_path / KNOWN.name).write_text(json.dumps(found))
    advice = f"If a row has changed, raise REVISION. Today's are in {tmp_path / KNOWN.name}."
    assert found == {name: pytest.approx(row, rel=1e-12) for name, row in known.items()}, advice


DAYS = pd.bdate_range("1999", "2004")
HOLDING = {"hold": "bear=b:1"}


@pytest.mark.quick_cases("options1-True", "options2-False")
@pytest.mark.parametrize(
    ("options", "is_reused"),
    [
        ({"signal_from": BARS * 2}, True),
        ({"signal_bars": "2d"}, True),
        ({"signal_bars": "1w"}, False),
        ({"signal_from": BARS.resample("W-FRI").last()}, False),
        ({"signal_from": BARS.resample("W-MON").last()}, True),
        ({"feeds": {"b": BARS * 2}, **HOLDING}, True),
        ({"feeds": {"b": BARS["close"]}, **HOLDING}, False),
        ({"risk_free": pd.Series(4.0, DAYS, name="rate")}, True),
        ({"risk_free": pd.Series(4.0, DAYS, name="DTB3")}, False),
    ],
)
def test_rows_of_revision_2_are_done_again_only_where_a_correction_reaches(options, is_reused):
    def table():
        return compare(BARS, detectors="minps", luck=False, jobs=1, out="out", **options).tables[0]

    with patch.object(checkpoint, "REVISION", 2):
        table()
    again = table()
    assert again.resumed == (len(again.rows) if is_reused else 0)
    reasons = ["works them out differently" in note for note in of_kind(again, "done_again")]
    assert reasons == ([] if is_reused else [True])
