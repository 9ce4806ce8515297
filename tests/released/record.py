"""Record the installed release, for every later one to be held against.

    python -m tests.released.record

It writes tests/released/VERSION.zip, which is never changed afterwards.
"""

import contextlib
import json
import pickle
import tempfile
import zipfile
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd

from driftrader.data_feeds import load_prices, random_walk
from tests.released import survey

PICKLED_AFTER = 450  # Bars.


def write_inputs():
    swing = [(330, 0.0015, 0.007), (140, -0.004, 0.02)]
    random_walk([*swing, (1, -0.4, 0.01), *swing, *swing], seed=11).round(4).to_csv("a.csv")
    random_walk(swing * 2, seed=12, price=30).round(4).to_csv("b.csv")
    random_walk([(500, 0, 0.002)], seed=13, freq="bh").round(4).to_csv("hours.csv")
    returns = np.random.default_rng(14).normal(0.003, 0.04, (130, 3)).round(4)
    months = pd.date_range("2001-01-31", periods=130, freq="ME", name="date")
    pd.DataFrame(returns, months, ["one", "two", "three"]).to_csv("factors.csv")
    Path("own.py").write_text(survey.OWN_STRATEGIES)
    Path("script.py").write_text(survey.SCRIPT)
    volatility = load_prices("a.csv")["close"].pct_change().rolling(21).std().dropna()
    weather = (volatility > 0.012).map({True: "storm", False: "calm"})
    weather.rename("label").to_csv("weather.csv")
    days = pd.bdate_range("1999-12-01", "2006-01-31", name="date")
    pd.Series(np.linspace(2, 5, len(days)).round(2), days, name="rate").to_csv("rates.csv")
    Path("models.py").write_text(survey.OWN_MODELS)
    bars = load_prices("b.csv")[:600]
    bars.assign(mood=np.random.default_rng(15).normal(size=len(bars)).round(3)).to_csv("extra.csv")
    write_universe(swing)


def write_universe(swing):
    """Four markets, as a folder and as one table. One of them starts late, and one ends early."""
    spans = {"P": slice(None), "Q": slice(None), "late": slice(300, None), "ended": slice(700)}
    markets = {
        name: random_walk(swing * 2, seed=seed).round(4)[span]
        for seed, (name, span) in enumerate(spans.items(), 16)
    }
    Path("markets").mkdir()
    for name, bars in markets.items():
        bars.to_csv(f"markets/{name}.csv")
    pd.DataFrame({name: bars["close"] for name, bars in markets.items()}).to_csv("wide.csv")


def write_models():
    bars, said = load_prices("b.csv"), {}
    for name, model in survey.new_models().items():
        survey.feed(name, model, bars[:PICKLED_AFTER])
        Path("models", name).parent.mkdir(parents=True, exist_ok=True)
        Path("models", name).write_bytes(pickle.dumps(model))
        said[name] = survey.feed(name, model, bars[PICKLED_AFTER:])
    return said


def record(archive):
    write_inputs()
    seen = {
        "names": survey.names(),
        "flags": survey.flags(),
        "commands": {name: survey.command(name, f"results/{name}") for name in survey.COMMANDS},
        "models": write_models(),
    }
    Path("seen.json").write_text(json.dumps(seen))
    with zipfile.ZipFile(archive, "x", zipfile.ZIP_LZMA) as packed:
        for path in sorted(Path().rglob("*")):
            if path.name == "report.html":  # Megabytes of Plotly, of which only the name matters.
                packed.writestr(str(path), "<!DOCTYPE html>")
            elif path.is_file() and "__pycache__" not in path.parts:
                packed.write(path)


if __name__ == "__main__":
    target = Path(__file__).resolve().with_name(f"{version('driftrader')}.zip")
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        record(target)
