"""Scripts that tune, loop, import what is not there, or are notebooks; and a bare Cerebro."""

import json
import sys
from pathlib import Path

import backtrader as bt
import pytest

from driftrader.backtests import BacktestError, compare, run
from driftrader.backtests.simulation.user_code.script import load_script
from tests.backtests.setups import PREAMBLE, run_alone
from tests.backtests.test_own_strategy import Cross
from tests.backtests.test_script import BUILD, folder, script, write  # noqa: F401
from tests.helpers import boom_and_crash, cerebro_with, cli
from tests.notes import of_kind

RUN = "cerebro.run()"


def final(**options):
    return run(**options).bars["equity"].iloc[-1]


def tuned(arguments):
    build = BUILD.replace("addstrategy(Cross)", f"optstrategy(Cross, {arguments})")
    return script(build.replace("bars=80", "bars=250"), "cerebro.run(maxcpus=1, optreturn=False)")


@pytest.mark.thorough
def test_the_sets_of_optstrategy_are_the_grid():
    path = tuned("fast=range(3, 6), slow=[9, 15], size=30")
    theirs = {}

    class Final(bt.Analyzer):
        def stop(self):
            own = self.strategy
            theirs[f"Cross:fast={own.p.fast}:slow={own.p.slow}"] = own.broker.getvalue()

    run_alone(path, lambda one: one.addanalyzer(Final))
    result = compare(script=path, detectors="minps")
    assert result.rows.query("strategy == 'Cross'")["final_equity"].to_dict() == theirs
    assert result.settings["grid"] == {"fast": [3, 4, 5], "slow": [9, 15]}
    assert result.tables[0].benchmark == "Cross:fast=4:slow=9"
    assert final(script=path, params={"fast": 5, "slow": 15}) == theirs["Cross:fast=5:slow=15"]

    fixed = compare(script=path, detectors="minps", params={"slow": 15}).rows
    assert fixed["final_equity"]["Cross:fast=3"] == theirs["Cross:fast=3:slow=15"]
    other = compare(script=path, detectors="minps", grid={"fast": [4, 5]})
    assert other.rows.query("strategy == 'Cross'")["final_equity"].to_dict() == {
        f"Cross:fast={fast}": theirs[f"Cross:fast={fast}:slow=9"] for fast in (4, 5)
    }
    (note,) = of_kind(other, "grid_replaces_sets")
    assert "slow stays at 9" in note


def test_run_needs_one_of_those_sets():
    with pytest.raises(BacktestError, match=r"values of slow with optstrategy.*--set slow=9"):
        run(script=tuned("fast=[3, 4], slow=[9, 15]"), params={"fast": 3})
    for arguments, message in (("[1, 2]", "positional"), ("fast=[]", "no values")):
        with pytest.raises(BacktestError, match=message):
            compare(script=tuned(arguments))


def notebook(*cells):
    kinds = [{"cell_type": "markdown", "source": ["1 / 0"]}]
    kinds += [{"cell_type": "code", "source": one.splitlines(True), "outputs": []} for one in cells]
    return write("book.ipynb", json.dumps({"cells": kinds, "nbformat": 4, "metadata": None}))


def test_a_notebook_runs_as_its_code_cells():
    path = notebook(
        "%matplotlib inline\n!pip install backtrader\nfiles = !ls",
        "!pip install a \\\n  b \\\n  c\n%env A=1",
        "ls",
        "  from IPython.display import HTML\n  shown = %time HTML('a')",
        "%%bash\nexit 1",
        "from __future__ import (division,\n  print_function)" + PREAMBLE,
        "%%time\nSIZE = (47\n% 40)\nif SIZE:\n    %pwd\nbt.Cerebro?\ndisplay(SIZE)",
        BUILD.replace("(Cross)", "(Cross, size=SIZE)") + f"%time results = {RUN}",
        "This is no Python.",
    )
    expected = final(script=script(BUILD.replace("(Cross)", "(Cross, size=7)"), RUN))
    assert final(script=path) == expected != 10_000
    (note,) = of_kind(run(script=path), "magics_skipped")
    assert note.startswith("book.ipynb ran without its %env. ")
    assert run(boom_and_crash(), strategy="book.ipynb:Cross").orders["filled"]


@pytest.mark.parametrize(
    ("cell", "message"),
    [("\n1 / 0", "code cell 2, line 2: ZeroDivision"), ("def (", "code cell 2, line 1: Syntax")],
)
def test_a_notebooks_error_names_its_cell(cell, message):
    with pytest.raises(BacktestError, match=message):
        run(script=notebook("x = 1\ny = 2", cell))
    with pytest.raises(BacktestError, match="not a Jupyter notebook"):
        run(script=write("book.ipynb", "[1"))


@pytest.mark.thorough
@pytest.mark.pool
def test_a_cerebro_is_left_as_it_was():
    cerebro = cerebro_with(boom_and_crash(), maxcpus=1, optreturn=False)
    cerebro.optstrategy(Cross, fast=[3, 8])
    cerebro.addsizer(bt.sizers.FixedSize, stake=20)
    result = compare(script=cerebro, detectors="minps", jobs=2)
    assert json.loads(json.dumps(result.to_dict()))["settings"]["script"] == "Cerebro"
    assert (cerebro.analyzers, cerebro.broker.getvalue(), len(cerebro.datas[0])) == ([], 10_000, 0)
    assert len(cerebro.run()) == 2
    assert result.rows["final_equity"]["Cross:fast=8"] == cerebro.broker.getvalue() != 10_000
    for given, message in ((cerebro, "already run"), (bt.Cerebro(), "no strategy"), (7, "not 7")):
        with pytest.raises(BacktestError, match=message):
            run(script=given)


@pytest.mark.parametrize(
    ("ending", "is_noted"),
    [
        (f"for _ in range(2):\n  {RUN}", True),
        (f"{RUN}\n{RUN}", True),
        (f"{RUN}\nother = bt.Cerebro()\nother.run()", True),
        (f"def test(n):\n  return {RUN}\ntest(1)\ntest(2)", True),
        (f"def test(n):\n  return {RUN}\nresults = [test(n) for n in (1, 2)]", True),
        (f"def test(n):\n  return {RUN}\nresults = list(map(test, (1, 2)))", True),
        (f"def test(n):\n  return {RUN}\nfor n in (1, 2): print(n)\ntest(1)", False),
        (f"for strategy in {RUN}: pass", False),
        (f"if cerebro:\n  {RUN}\nelse:\n  {RUN}", False),
        (f"import subprocess\n{RUN}\nsubprocess.run('ls')", False),
    ],
)
def test_a_script_that_would_run_again_gets_a_note(ending, is_noted):
    notes = run(script=script(BUILD, ending)).notes
    assert bool(of_kind(notes, "later_runs_skipped")) == is_noted


@pytest.mark.quick_cases("import helper")
@pytest.mark.parametrize(
    "imports",
    [
        "import absent, absent.part as part\nfrom absent.more import one, two",
        "from os import sep, absent\nimport json.absent\njson.dumps(sep)",
        "def main():\n    import absent\nif __name__ == '__main__':\n    import absent\n    main()",
        "import helper",
        "import sys\nsys.path.append('lib')\nfrom found import ONE\nassert ONE + 1 == 2",
        "try:\n    import absent\nexcept ImportError:\n    absent = None\nassert absent is None",
        "try:\n    import helper\nexcept Exception:\n    helper = None\nassert helper is None",
        "import contextlib\nwith contextlib.suppress(ImportError):\n    import absent\n    1 / 0",
        "def load():\n    import absent\ntry: load()\nexcept Exception: pass\nelse: 1 / 0",
    ],
)
def test_any_library_may_be_missing_while_it_is_not_used(imports):
    write("helper.py", "import absent")
    write("lib/found.py", "ONE = 1")
    assert final(script=script(imports, BUILD, RUN)) != 10_000
    assert run(boom_and_crash(), strategy="mine.py:Cross").orders["filled"]


@pytest.mark.parametrize(
    "use", ["NAME()", "NAME.x", "1 if NAME else 0", "NAME == 1", "2 * NAME", "class A(NAME): pass"]
)
def test_and_fails_as_its_import_did_once_it_is(use):
    with pytest.raises(BacktestError, match="line 3: ModuleNotFoundError: No module named 'absent"):
        run(script=write("mine.py", "from absent import NAME\nNAME", use))


def test_a_star_that_is_missing_is_named():
    notes = run(script=script("from absent import *", BUILD, RUN)).notes
    (note,) = of_kind(notes, "import_skipped")
    assert "`from absent import *`" in note
    with pytest.raises(BacktestError, match=r"NameError.*It may come from absent"):
        run(script=script("from absent import *\nsomething()"))


def test_an_error_inside_backtrader_names_the_strategy_and_the_feed():
    slow = "class Slow(bt.Strategy):\n  def __init__(self): bt.ind.SMA(self.data1.high, period=50)"
    build = BUILD.replace("Cross", "Slow") + "cerebro.adddata(feed(bars=20), name='short')"
    message = "In Slow, in the indicator SMA, on the feed short, which has 20 of the 50 bars"
    with pytest.raises(BacktestError, match=message):
        run(script=script(slow, build, RUN))
    text = "cerebro.adddata(bt.feeds.PandasData(dataname=frame().reset_index()), name='odd')"
    with pytest.raises(BacktestError, match="In Cross, on the feed odd: AttributeError"):
        run(script=script(BUILD, text, RUN))
    write("mine.py", PREAMBLE, "class Mine(Cross):\n  def enter(self): self.buy(size='ten')")
    error = cli("run", "--strategy", "regime", "--strategy", "M=mine.py:Mine").stderr
    assert "In Mine, on the feed sample: TypeError" in error


@pytest.mark.thorough
@pytest.mark.pool
def test_so_it_does_for_a_class_from_python_and_for_a_row_that_fails():
    class Dividing(bt.Strategy):
        params = {"by": 1}

        def __init__(self):
            self.ratio = bt.ind.PercentChange(self.data.close * self.p.by)

    where = "In Dividing, in the indicator PercentChange, on the feed prices."
    with pytest.raises(ZeroDivisionError) as raised:
        run(boom_and_crash(), strategy=Dividing, params={"by": 0})
    assert raised.value.__notes__ == [where]
    result = compare(boom_and_crash(), strategy=Dividing, grid={"by": [0]}, detectors="sma", jobs=2)
    assert result.tables[0].failed["Dividing:by=0"].endswith(where)


@pytest.mark.parametrize(
    ("platform", "words"),
    [("win32", [r"C:\new\a.csv", r"\\host\my files\b.csv"]), ("linux", ["C:newa.csv"])],
)
def test_on_windows_arguments_keep_their_backslashes(platform, words, monkeypatch):
    path = script(
        "import sys, json\nwith open('seen', 'w') as f: json.dump(sys.argv[1:], f)", BUILD, RUN
    )
    with monkeypatch.context() as patched:
        patched.setattr(sys, "platform", platform)
        load_script(path, r'C:\new\a.csv "\\host\my files\b.csv"')
    assert json.loads(Path("seen").read_text())[: len(words)] == words
