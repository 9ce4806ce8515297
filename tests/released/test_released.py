"""Programs written against a release keep working, and what it stored still opens."""

import inspect
import json
import math
import pickle
import pkgutil
import shutil
import zipfile
from fnmatch import fnmatchcase
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest

from driftrader.backtests.experiment import checkpoint
from driftrader.data_feeds import load_prices
from driftrader.detectors import DETECTORS
from driftrader.strategies import STRATEGIES
from tests.released import survey
from tests.released.corrections import CORRECTIONS
from tests.released.record import PICKLED_AFTER

RELEASES = sorted(Path(__file__).parent.glob("*.zip"))
SEEN = {one: json.loads(zipfile.Path(one, "seen.json").read_text()) for one in RELEASES}
# These keys stay, but hold timings, the version, or sentences for people.
NOT_COMPARED = ["*seconds", "*rows_per_second", "*.version", "*.notes", "*.summary"]
NOT_COMPARED += ["compare*.verdict", "run*.verdict", "factors.*verdict"]


def each(part):
    return [
        pytest.param(release, name, seen, id=f"{release.stem}-{name}")
        for release in RELEASES
        for name, seen in SEEN[release][part].items()
    ]


def with_checkpoints():
    def has_one(release, name, _):
        return zipfile.Path(release, f"results/{name}/checkpoint/").exists()

    return [one for one in each("commands") if has_one(*one.values)]


def is_needed(path, name):
    return not path.startswith("results/") or path.startswith(f"results/{name}/")


@pytest.fixture
def unpacked(release, name, tmp_path, monkeypatch):
    """The release's files in the working folder, and only its detectors and strategies."""
    with zipfile.ZipFile(release) as archive:
        # Most of it is the other commands' results.
        wanted = (one for one in archive.namelist() if is_needed(one, name))
        archive.extractall(tmp_path, wanted)
    monkeypatch.chdir(tmp_path)

    def as_released(registry, place):
        names = SEEN[release]["names"][place]["keys"]
        return patch.dict(registry, {name: registry[name] for name in names}, clear=True)

    with (
        as_released(DETECTORS, "driftrader.detectors:DETECTORS"),
        as_released(STRATEGIES, "driftrader.strategies:STRATEGIES"),
    ):
        yield


def assert_same_calls_work(old, new):
    def by_position(arguments):
        return [name for name, kind, _ in arguments if kind.startswith("POSITIONAL")]

    assert by_position(new)[: len(by_position(old))] == by_position(old)
    now = {name: (kind, default) for name, kind, default in new}
    for name, kind, default in old:
        if kind.startswith("VAR_"):
            assert kind in [one[1] for one in new]
        else:
            assert default in ("required", now.pop(name)[1]), name
    assert [
        n for n, (kind, default) in now.items() if default == "required" and "VAR" not in kind
    ] == []


@pytest.mark.parametrize(("release", "name", "old"), each("names"))
def test_public_names_take_what_they_took(release, name, old):
    thing = pkgutil.resolve_name(name)
    new = survey.describe(thing)
    if "home" in old:
        assert pkgutil.resolve_name(old["home"]) is thing
    assert_same_calls_work(old.get("arguments", []), new.get("arguments", []))
    for member, arguments in old.get("members", {}).items():
        # The releases' records have no arguments for class methods.
        if arguments or not inspect.ismethod(getattr(thing, member, None)):
            assert_same_calls_work(arguments, new["members"][member])
    assert old.get("params", {}).items() <= new.get("params", {}).items()
    assert set(old.get("keys", [])) <= set(new.get("keys", []))
    assert new.get("lines", [])[: len(old.get("lines", []))] == old.get("lines", [])


@pytest.mark.parametrize(("release", "name", "old"), each("flags"))
def test_flags_stay(release, name, old):
    new = survey.flags()[name]
    for flag, was in old.items():
        was, now = (
            one | {"default": one["default"].removesuffix(".0")} for one in (was, new[flag])
        )
        assert now | {"repeats": False} == was | {"repeats": False}, flag
        assert now["repeats"] >= was["repeats"], flag


def differences(old, new, path):
    """The paths at which `new` lacks or changes something of `old`."""
    if any(fnmatchcase(path, one) for one in NOT_COMPARED):
        return [] if type(old) is type(new) else [path]
    if isinstance(old, dict) and isinstance(new, dict):
        return [
            found
            for key, value in old.items()
            for found in (differences(value, new[key], f"{path}.{key}") if key in new else [path])
        ]
    if isinstance(old, list) and isinstance(new, list):
        if path.endswith(".files") or path.startswith("list.inputs"):
            return [] if set(old) <= set(new) else [path]
        if len(old) == len(new):
            return differences(dict(enumerate(old)), dict(enumerate(new)), path)
    if isinstance(old, float) and isinstance(new, int | float):
        # A table's pass mark comes from sums in single precision, which processors round otherwise.
        tolerance = 1e-5 if fnmatchcase(path, "compare*.detectable_alpha") else 1e-9
        same = math.isclose(old, new, rel_tol=tolerance, abs_tol=1e-9)
        return [] if same or (math.isnan(old) and math.isnan(new)) else [path]
    return [] if old == new and type(old) is type(new) else [path]


def stored(folder):
    """What a result folder holds, with each table's columns in their order."""
    summary = json.loads((folder / "summary.json").read_text())
    tables = {path.name: pd.read_csv(path) for path in folder.glob("*.csv")}
    return {"files": summary["files"], "format": summary["format"]} | {
        name: {"order": dict(enumerate(table)), **table.to_dict("list")}
        for name, table in tables.items()
    }


def assert_only_corrections_differ(release, name, found):
    listed = [
        pattern
        for correction in CORRECTIONS
        if release.stem in correction.releases
        for pattern in correction.paths
    ]
    assert [path for path in found if not any(fnmatchcase(path, one) for one in listed)] == []
    own = [one for one in listed if one.startswith(f"{name}.")]
    assert [one for one in own if not any(fnmatchcase(path, one) for path in found)] == []


@pytest.mark.quick_cases(
    "*-run-window",
    "*-signals",
    "*-inspect",
    "*-list",
    "0.4.0-study",
    "0.4.0-evaluate",
    "0.4.0-run-script",
    "0.4.0-run-universe-ledger",
)
@pytest.mark.usefixtures("unpacked")
@pytest.mark.parametrize(("release", "name", "old"), each("commands"))
def test_commands_give_the_same_keys_and_figures_in_the_same_folder(release, name, old):
    folder = Path("results", name)
    before = stored(folder)
    shutil.rmtree(folder / "checkpoint", ignore_errors=True)
    new = survey.command(name, folder)
    assert new["exit"] == old["exit"]
    found = differences(old["json"], new["json"], name) + differences(before, stored(folder), name)
    assert_only_corrections_differ(release, name, found)


@pytest.mark.quick_cases("*-compare-backtrader", "0.4.0-compare-universe")
@pytest.mark.usefixtures("unpacked")
@pytest.mark.parametrize(("release", "name", "old"), with_checkpoints())
def test_checkpoints_are_reused_and_give_todays_figures(release, name, old, monkeypatch):
    folder = Path("results", name)
    with np.load(next(folder.glob("checkpoint/**/*.npz"))) as row:
        libraries = json.loads(str(row["about"]))["key"]["versions"]
    monkeypatch.setattr(checkpoint, "version", libraries.get)  # As if only we were upgraded.
    resumed, fresh = (survey.command(name, one)["json"] for one in (folder, "fresh"))
    for table in old["json"]["tables"]:
        rows = table["rows"]
        # A user's own labels and models are never kept.
        own = ("labels" in row["parameters"] or ".py:" in str(row["parameters"]) for row in rows)
        kept = len(rows) - sum(own)
        assert any(f"Resumed: {kept} of {len(rows)} rows" in note for note in resumed["notes"])
    assert differences(fresh, resumed, name) == []


@pytest.mark.quick_cases("*-bars/mytandd", "*-rows/rcarf", "*-months/flora")
@pytest.mark.usefixtures("unpacked")
@pytest.mark.parametrize(("release", "name", "old"), each("models"))
def test_pickled_models_go_on_exactly(release, name, old):
    model = pickle.loads(Path("models", name).read_bytes())
    said = survey.feed(name, model, load_prices("b.csv")[PICKLED_AFTER:])
    np.testing.assert_allclose(said, old, rtol=1e-12)  # Processors round sums differently.


def test_a_lost_key_or_a_changed_figure_would_be_noticed():
    old = {"a": {"b": 1.0, "c": [1, None]}, "notes": ["one"]}
    assert differences(old, old | {"new": 1, "notes": []}, "run") == []
    assert differences(old, old | {"a": {"b": 1.00001, "c": [1, 0]}}, "run") == [
        "run.a.b",
        "run.a.c.1",
    ]
    assert differences(old, {"a": old["a"]}, "run") == ["run"]
