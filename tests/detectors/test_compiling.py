"""The cache of compiled code never stops a run, and never gives stale code."""

import os
import subprocess
import sys
from collections import namedtuple
from types import ModuleType, SimpleNamespace

import numpy as np
import pytest
from numba.core import caching, dispatcher

from driftrader.detectors.toolkit import checked_files, compile_cache
from driftrader.detectors.toolkit.compiling import compiled, entry_point, inlined, step
from driftrader.detectors.toolkit.fingerprint import fingerprint


def double(x):
    return 2 * x


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr("numba.core.config.CACHE_DIR", str(tmp_path))
    compile_cache._say_once.cache_clear()
    return tmp_path


def afresh(function, *arguments):
    """What a new process would get, and whether it would have to compile."""
    function.__qualname__ = function.__name__
    entry = entry_point(function)
    return entry(*arguments), not entry._dispatcher._cache_hits


def flip_a_bit_of_the_code(content):
    place = content.index(b"ELF" if b"ELF" in content else b"double") + 100
    return content[:place] + bytes([content[place] ^ 1]) + content[place + 1 :]


@pytest.mark.parametrize(
    ("files", "damage"),
    [
        ("*.nbi", lambda content: content[: len(content) // 2]),
        ("*.nbi", lambda content: b""),
        ("*.nbc", lambda content: content[: len(content) // 2]),
        ("*.nbc", lambda content: bytes(len(content))),
        ("*.nbc", flip_a_bit_of_the_code),
    ],
)
def test_a_damaged_cache_is_mended_with_one_note(cache, caplog, files, damage):
    assert [afresh(double, 21), afresh(double, 0.5)] == [(42, True), (1.0, True)]
    for path in cache.rglob(files):
        path.write_bytes(damage(path.read_bytes()))
    assert [afresh(double, 21), afresh(double, 0.5)] == [(42, True), (1.0, True)]
    assert [afresh(double, 21), afresh(double, 0.5)] == [(42, False), (1.0, False)]
    assert ["damaged" in message for message in caplog.messages] == [True]


def test_an_index_that_can_be_neither_read_nor_replaced_stops_nothing(cache, caplog):
    afresh(double, 21)
    (index,) = cache.rglob("*.nbi")
    index.unlink()
    index.mkdir()
    assert afresh(double, 21) == afresh(double, 21) == (42, True)
    assert sum("NUMBA_CACHE_DIR" in message for message in caplog.messages) == 1


def test_code_filed_under_another_signature_is_not_run(cache):
    assert [afresh(double, 21), afresh(double, 0.25)] == [(42, True), (0.5, True)]
    for_whole_numbers, for_fractions = sorted(cache.rglob("*.nbc"))
    for_fractions.write_bytes(for_whole_numbers.read_bytes())
    assert afresh(double, 0.25) == (0.5, True)


def refuse(*_):
    raise TypeError("It takes other arguments now.")


def hide_from_us(patch, module, name):
    """Take a name away from our import of it. Numba goes on using what it has imported."""
    patch.delattr(module, name)
    patch.delitem(sys.modules, checked_files.__name__)


def rename(patch, cls, name, *callers):
    """Give an attribute of `cls` a new name, also in the methods that use it."""
    if name in vars(cls):
        patch.setattr(cls, "renamed", vars(cls)[name], raising=False)
        patch.delattr(cls, name)
    for caller in callers:
        names = ["renamed" if used == name else used for used in caller.__code__.co_names]
        patch.setattr(caller, "__code__", caller.__code__.replace(co_names=tuple(names)))


CACHE, FILES = caching.Cache, caching.IndexDataCacheFile
LOAD, SAVE = CACHE._load_overload, CACHE._save_overload
CHANGES = {
    "no FunctionCache": lambda patch: hide_from_us(patch, caching, "FunctionCache"),
    "no rtsys": lambda patch: patch.delattr(checked_files, "rtsys"),
    "another rtsys": lambda patch: patch.setattr(
        checked_files, "rtsys", SimpleNamespace(initialize=refuse)
    ),
    "no dumps": lambda patch: patch.setattr(checked_files, "serialize", None),
    "no BaseTuple": lambda patch: patch.setattr(checked_files, "types", None),
    "no _load_overload": lambda patch: rename(patch, CACHE, "_load_overload", CACHE.load_overload),
    "no _index_key": lambda patch: rename(patch, CACHE, "_index_key", LOAD, SAVE),
    "no _cache_file": lambda patch: rename(
        patch, CACHE, "_cache_file", CACHE.__init__, CACHE.flush, LOAD, SAVE
    ),
    "no load": lambda patch: rename(patch, FILES, "load", LOAD),
    "no save": lambda patch: rename(patch, FILES, "save", SAVE),
    "no flush": lambda patch: rename(patch, FILES, "flush", CACHE.flush),
    "no _cache": lambda patch: rename(
        patch,
        dispatcher.Dispatcher,
        "_cache",
        dispatcher.Dispatcher.__init__,
        dispatcher.Dispatcher.enable_caching,
        dispatcher.Dispatcher.compile,
    ),
    "no save_overload": lambda patch: rename(
        patch, CACHE, "save_overload", dispatcher.Dispatcher.compile
    ),
    "no load_overload": lambda patch: rename(
        patch, CACHE, "load_overload", dispatcher.Dispatcher.compile
    ),
}


@pytest.mark.parametrize("change", CHANGES.values(), ids=CHANGES)
def test_numbas_own_cache_serves_if_its_internals_change(change, monkeypatch, caplog):
    change(monkeypatch)
    assert [afresh(double, 21), afresh(double, 21)] == [(42, True), (42, False)]
    assert not caplog.messages


def times_the_factor(x):
    return FACTOR * x  # noqa: F821


def test_numbas_own_cache_gives_no_stale_code(monkeypatch):
    CHANGES["no _cache_file"](monkeypatch)
    for factor, fields in [(2, "first second"), (3, "second first")]:
        pair = namedtuple("Pair", fields, module=__name__)
        monkeypatch.setitem(globals(), "Pair", pair)
        monkeypatch.setitem(globals(), "FACTOR", factor)
        assert afresh(times_the_factor, 1) == (factor, True)
        assert afresh(first_field, pair(first=1, second=2)) == (1, True)


def test_without_a_folder_or_our_files_nothing_is_kept(monkeypatch, caplog):
    CHANGES["no _cache_file"](monkeypatch)
    monkeypatch.setattr(caching.CacheImpl, "_locator_classes", [])
    assert afresh(double, 21) == afresh(double, 21) == (42, True)
    assert ["NUMBA_CACHE_DIR" in message for message in caplog.messages] == [True]


def run_program(folder):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")}
    command = [sys.executable, "-B", folder / "program.py"]
    done = subprocess.run(command, capture_output=True, text=True, env=environment)
    assert done.returncode == 0, done.stderr
    return done.stdout, done.stderr


@pytest.mark.thorough
@pytest.mark.skipif(os.name != "posix", reason="It needs a limit on the size of files")
def test_a_full_disk_stops_nothing(tmp_path):
    (tmp_path / "program.py").write_text("""
import resource
from driftrader.detectors.toolkit.compiling import entry_point
resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))
print(entry_point(lambda x: 2 * x)(21), entry_point(lambda x: 3 * x)(21))
""")
    printed, said = run_program(tmp_path)
    assert printed == "42 63\n"
    assert said.count("\n") == said.count("NUMBA_CACHE_DIR") == 1


@pytest.mark.thorough
def test_a_constant_from_another_folder_is_not_frozen(tmp_path):
    (tmp_path / "elsewhere").mkdir()
    (tmp_path / "program.py").write_text("""
from driftrader.detectors.toolkit.compiling import entry_point
from elsewhere.limits import LIMIT
print(entry_point(lambda: LIMIT)())
""")
    for limit in (1, 2):
        (tmp_path / "elsewhere" / "limits.py").write_text(f"LIMIT = {limit}")
        assert run_program(tmp_path) == (f"{limit}\n", "")


def first_field(pair):
    return pair.first


def test_a_new_order_of_an_arguments_fields_is_noticed(monkeypatch):
    for fields in ("first second", "second first"):
        pair = namedtuple("Pair", fields, module=__name__)
        monkeypatch.setitem(globals(), "Pair", pair)
        assert afresh(first_field, pair(first=1, second=2)) == (1, True)


@pytest.mark.parametrize(
    ("source", "one", "other"),
    [
        ("N = {}\nused = step(lambda: N)", "1", "1.0"),
        ("used = inlined(lambda: {})", "1", "2"),
        ("used = inlined(lambda x: x {} 1)", "+", "-"),
        ("used = inlined(lambda x={}: x)", "1", "2"),
        ("used = {}(lambda: 1)", "inlined", "compiled"),
        ("used = (lambda n: step(lambda: n))({})", "1", "2"),
        ("N = {}\ninner = step(lambda: sum(N for _ in (0,)))\nused = step(lambda: inner())", 1, 2),
        ("used = np.arange(9999); used[5000] = {}", "1", "2"),
        ("used = np.dtype([('{}', 'f8')])", "a", "b"),
        ("used = (0, (1, {}))", "1", "2"),
        ("used = namedtuple('Pair', '{}')", "a b", "b a"),
        ("used = np.{}", "sin", "cos"),
    ],
)
@pytest.mark.parametrize("caller", ["lambda: used", "lambda: library.used"])
def test_the_fingerprint_covers_all_that_is_reached_and_nothing_else(source, one, other, caller):
    def of(value, unused):
        library = ModuleType("library")
        vars(library).update(np=np, namedtuple=namedtuple, unused=unused)
        vars(library).update(compiled=compiled, inlined=inlined, step=step)
        exec(source.format(value), vars(library))
        scope = {"used": library.used} if caller == "lambda: used" else {"library": library}
        return fingerprint(eval(caller, scope))

    assert of(one, unused=1) == of(one, unused=2) != of(other, unused=1)
