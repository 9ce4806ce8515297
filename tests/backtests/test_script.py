import multiprocessing
import os
import sys
import textwrap
from pathlib import Path
from unittest.mock import patch

import backtrader as bt
import pytest

from driftrader.backtests import BacktestError
from driftrader.backtests.simulation.user_code.script import load_script
from driftrader.backtests.simulation.user_code.strategy_file import read_strategy
from tests.backtests.setups import PREAMBLE, SETUPS, run_alone, write_setup

BUILD = """
cerebro = bt.Cerebro(stdstats=False)
cerebro.adddata(feed(bars=80))
cerebro.addstrategy(Cross)
"""
AFTER = "open('after', 'w').close()"
CLASS = "import backtrader as bt\nclass Mine(bt.Strategy):\n    size = SIZE\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    monkeypatch.setattr(sys, "argv", ["driftrader", "--ours"])


def write(name, *parts):
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join(map(textwrap.dedent, parts)))
    return path


def script(*parts):
    return write("mine.py", PREAMBLE, *parts)


def load_strategy(path, name):
    return read_strategy(path, name).strategy


def final_value(loaded, cash=None):
    with loaded.fresh({}, None) as fresh:
        if cash:
            fresh.root.broker.setcash(cash)
        bt.Cerebro.run(fresh.root)
        return fresh.root.broker.getvalue()


def assert_copies_equal_the_script(path):
    loaded = load_script(path)
    copies = [final_value(loaded), final_value(loaded)]
    assert copies == [run_alone(path)[0].broker.getvalue()] * 2
    assert copies[0] != 10_000


@pytest.mark.quick_cases("plain", "state_outside_the_strategy")
@pytest.mark.parametrize("name", SETUPS)
def test_each_copy_ends_where_the_script_does_alone(name, tmp_path, monkeypatch, capsys):
    path = write_setup(name, tmp_path)
    loaded = load_script(path)
    monkeypatch.chdir(tmp_path.parent)
    values = [final_value(loaded) for _ in range(2)]
    assert capsys.readouterr().out == ""
    alone, (strategy,) = run_alone(path, lambda one: one.addanalyzer(bt.analyzers.TradeAnalyzer))
    assert values == [alone.broker.getvalue()] * 2
    assert strategy.analyzers.tradeanalyzer.get_analysis().total.closed >= 3
    assert not hasattr(loaded.cerebro, "runstrats")


@pytest.mark.parametrize(
    "ending",
    [
        "cerebro.run()\nAFTER",
        "try:\n  try: cerebro.run()\n  except: AFTER\n  finally: AFTER\nexcept: AFTER",
        "while True:\n  try: cerebro.run()\n  except: continue",
        "import contextlib\nwith contextlib.suppress(BaseException): cerebro.run()\nAFTER",
        "import helper\nhelper.attempt(cerebro)\nAFTER",
    ],
)
def test_nothing_after_the_run_is_executed(ending):
    write("helper.py", f"def attempt(cerebro):\n  try: cerebro.run()\n  except: {AFTER}")
    assert final_value(load_script(script(BUILD, ending.replace("AFTER", AFTER)))) != 10_000
    assert not Path("after").exists()


def test_a_subclass_prepares_its_run_once():
    subclass = """
    class Engine(bt.Cerebro):
        def run(self):
            self.broker.setcash(self.broker.getcash() * 2)
            return super().run(runonce=False)
    """
    path = script(subclass, BUILD.replace("bt.Cerebro", "Engine"), "cerebro.run()")
    assert load_script(path).cerebro.p.runonce is False
    assert_copies_equal_the_script(path)


def test_the_script_has_its_own_arguments_and_leaves_the_process_as_it_was(capsys):
    main, here = sys.modules["__main__"], Path.cwd()
    chatter = "import os, sys\nprint(__name__, sys.argv)\nos.chdir('..')"
    final_value(load_script(script(chatter, BUILD, "cerebro.run()"), "--name 'a b'"))
    assert capsys.readouterr() == ("", "__main__ ['mine.py', '--name', 'a b']\n")
    assert (sys.argv[1], sys.modules["__main__"], Path.cwd()) == ("--ours", main, here)
    assert bt.Cerebro.run.__module__ == "backtrader.cerebro"


@pytest.mark.parametrize(
    "code",
    [
        # Files that a `with` would have closed or removed, and a feed that opens its own.
        """
        import os, tempfile
        class Own(bt.feeds.GenericCSVData):
            params = {"name": "a", "dtformat": "%Y-%m-%d", "openinterest": -1}
            def start(self):
                super().start()
        class Logs(Cross):
            def stop(self):
                log.write(str(os.path.getsize("a.csv")))
        with tempfile.TemporaryDirectory() as folder, open("log", "w") as log:
            home = os.getcwd()
            os.chdir(folder)
            frame(bars=80).to_csv("a.csv")
            with open("a.csv") as file:
                cerebro = bt.Cerebro()
                for source in ("a.csv", file):
                    cerebro.adddata(Own(dataname=source))
                cerebro.addstrategy(Logs)
                cerebro.run()
            os.chdir(home)
        """,
        # State at any depth, beside things that cannot be copied.
        """
        import functools, threading
        class Settings:
            def __init__(self):
                self._values = {"seen": [[]], "lock": threading.Lock()}
            def __getattr__(self, name):
                if name not in self._values:
                    raise AttributeError(name)
                return self._values[name]
        settings, rng, rows = Settings(), np.random.default_rng(1), []
        add_row = rows.append
        def count(calls=[]):
            calls.append(0)
            return len(calls)
        @functools.cache
        def first():
            return count()
        class Mine(Cross):
            params = {"sizes": []}
            packages = (("math", "maths"),)
            def enter(self):
                for store in (settings.seen[0].append, self.p.sizes.append, add_row):
                    store(0)
                kept = len(settings.seen[0] + self.p.sizes + rows) + first() + count()
                self.buy(data=prices, size=kept + maths.floor(rng.random() * 9))
        cerebro = bt.Cerebro()
        prices = cerebro.adddata(feed(bars=120))
        cerebro.addstrategy(Mine)
        cerebro.run()
        """,
    ],
)
def test_copies_of_awkward_scripts(code):
    assert_copies_equal_the_script(script(code))


def test_a_feed_that_downloads_does_so_once():
    code = """
    class Download(bt.feeds.YahooFinanceData):
        def start_v7(self):
            with open("downloads", "a") as file:
                file.write("x")
            table = frame(bars=80)
            table.insert(4, "adjusted", table["close"])
            self.f = io.StringIO(table.to_csv())
    """
    loaded = load_script(
        script(code, BUILD.replace("feed(bars=80)", "Download(dataname='A')"), "cerebro.run()")
    )
    assert final_value(loaded) == final_value(loaded) != 10_000
    assert Path("downloads").read_text() == "x"


@pytest.mark.pool
def test_a_copy_can_be_changed_and_run_in_a_fork():
    loaded = load_script(script(BUILD, "cerebro.run()"))
    context = multiprocessing.get_context("fork")
    values = context.SimpleQueue()
    child = context.Process(target=lambda: values.put(final_value(loaded)))
    child.start()
    child.join()
    assert child.exitcode == 0
    assert final_value(loaded, cash=20_000) == pytest.approx(values.get() + 10_000)


CONNECTS = f"    def __init__(self):\n        {AFTER}\n"


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("\n1 / 0", "mine.py, line 3: ZeroDivisionError"),
        ("def (", "mine.py, line 2: invalid syntax"),
        ("raise SystemExit('no key')", "line 2: it exits before any cerebro.run.*no key"),
        ("import argparse; argparse.ArgumentParser().parse_args()", "unrecognized arguments: -x"),
        ("", "makes no Cerebro"),
        ("bt.Cerebro()", "never calls its run"),
        ("bt.Cerebro().run()", "has no strategy"),
        ("c = bt.Cerebro(); c.addstrategy(bt.Strategy); c.run()", "has no feed"),
        (
            "c = bt.Cerebro(); c.addstrategy(bt.Strategy)\n"
            "c.adddata(bt.feeds.GenericCSVData(dataname='gone.csv')); c.run()",
            "cannot read the feed gone: FileNotFoundError",
        ),
        (f"class A(bt.Store):\n{CONNECTS}try: A()\nexcept: {AFTER}", "live store A"),
        (f"class A(bt.BrokerBase):\n{CONNECTS}A()", "live broker A"),
        (f"class A(bt.DataBase):\n{CONNECTS}    def islive(self): return True\nA()", "live feed A"),
        (
            "class A(bt.DataBase):\n    def __init__(self): self.on = True\n"
            f"    def islive(self): return self.on\n    def start(self): {AFTER}\n"
            "c = bt.Cerebro(); c.chaindata(A(), name='a'); c.run()",
            "live feed A",
        ),
    ],
)
def test_a_script_that_cannot_be_used_gets_one_message(code, message):
    with pytest.raises(BacktestError, match=message):
        load_script(write("mine.py", "import backtrader as bt", code), ["-x"])
    assert not Path("after").exists()


def test_a_missing_script_and_unbalanced_arguments():
    with pytest.raises(BacktestError, match=r"there is no file gone\.py"):
        load_script(Path("gone.py"))
    with pytest.raises(BacktestError, match="No closing quotation"):
        load_script(script(), "'a")


def test_a_strategy_is_taken_from_an_unguarded_script():
    arguments = "import argparse\nargparse.ArgumentParser().parse_args()"
    guard = f"if __name__ == '__main__': {AFTER}\nclass Other(Cross): pass"
    later = f"cerebro.run()\n{AFTER}\nSIZE = 3\nclass Later(Cross):\n    size = SIZE"
    path = script(arguments, guard, BUILD, later)
    assert [load_strategy(path, name).__name__ for name in ("", "Other")] == ["Cross", "Other"]
    assert load_strategy(path, "Later").size == 3
    assert not Path("after").exists()


def test_a_strategy_that_reads_the_scripts_cerebro_gets_a_note():
    code = "class Mine(Cross):\n    def enter(self): self.buy(size=cerebro.broker.getcash() // 200)"
    (note,) = read_strategy(script(code, BUILD), "Mine").notes
    assert note.kind == "script_object_used"
    assert (note.startswith("Mine "), "`cerebro`" in note) == (True, True)
    assert read_strategy(Path("mine.py"), "Cross").notes == []


def test_a_strategy_from_a_module_that_runs_as_it_is_imported():
    write("inner.py", PREAMBLE, BUILD, "cerebro.run()")
    path = write("outer.py", "import inner")
    assert final_value(load_script(path)) == run_alone("inner.py")[0].broker.getvalue()
    assert load_strategy(path, "") is sys.modules["inner"].Cross


def test_a_failure_after_the_class_is_a_note_and_before_it_an_error():
    path = write("mine.py", "SIZE = 1", CLASS, "open('gone.csv')", "class Late(Mine): pass")
    (note,) = read_strategy(path, "Mine").notes
    assert note.kind == "strategy_file_failed"
    assert "line 6: FileNotFoundError" in note
    for name in ("Late", ""):
        with pytest.raises(BacktestError, match="line 6: FileNotFoundError"):
            load_strategy(path, name)


@pytest.mark.parametrize(
    ("statement", "module", "marks"),
    [
        ("from sizes import SIZE", "project/rules/sizes.py", []),
        ("from sizes import SIZE", "elsewhere/sizes.py", []),
        ("from shared.sizes import SIZE", "project/shared/sizes.py", []),
        ("from project.sizes import SIZE", "project/sizes.py", ["project/__init__.py"]),
        ("from .sizes import SIZE", "project/rules/sizes.py", ["project/rules/__init__.py"]),
        ("from ..shared.sizes import SIZE", "project/shared/sizes.py", []),
        (
            "import os, sys\nsys.path.append(os.path.dirname(__file__) + '/lib')\n"
            "from sizes import SIZE",
            "project/rules/lib/sizes.py",
            [],
        ),
    ],
)
def test_imports_work_as_users_have_them(statement, module, marks):
    path = write("project/rules/mine.py", statement, CLASS).resolve()
    for mark in [*marks, "elsewhere/empty"]:
        write(mark)
    module = Path(module).resolve()
    os.chdir("elsewhere")
    for size in (1, 2):
        write(module, f"SIZE = {size}")
        assert load_strategy(path, "").size == size


@pytest.mark.parametrize("encoding", ["utf-8-sig", "latin-1"])
def test_old_sources_load(encoding):
    source = f"from __future__ import print_function\r\nSIZE = 'é'\r\n{CLASS}"
    Path("mine.py").write_bytes(source.encode(encoding))
    assert load_strategy(Path("mine.py"), "").size == "é"


def test_charts_and_downloads_need_not_be_installed():
    imports = """
    import os, matplotlib, matplotlib.pyplot as plt
    from pandas_datareader import data as web
    matplotlib.use("TkAgg")
    plt.rcParams["figure.figsize"] = 9, 6
    figure, axes = plt.subplots()
    plt.show()
    SIZE = os.sep
    """
    found = read_strategy(write("mine.py", imports, CLASS), "")
    assert (found.strategy.size, found.notes) == (os.sep, [])


def test_an_installed_matplotlib_opens_no_window_and_keeps_its_back_end(monkeypatch):
    write("libraries/matplotlib-3.dist-info/RECORD")
    library = "rcParams = {'backend': 'inline'}\ndef use(name): rcParams['backend'] = name"
    write("libraries/matplotlib/__init__.py", library)
    write("libraries/matplotlib/pyplot.py", f"def show(): {AFTER}")
    monkeypatch.syspath_prepend("libraries")
    charts = "import matplotlib.pyplot\nmatplotlib.use('TkAgg')\nmatplotlib.pyplot.show()"
    with patch.dict(sys.modules):
        for name in ("matplotlib", "matplotlib.pyplot"):
            sys.modules.pop(name, None)
        seen = "SIZE = matplotlib.rcParams['backend']\nmatplotlib.rcParams['backend'] = 'pdf'"
        assert load_strategy(write("mine.py", charts, seen, CLASS), "").size == "inline"
        assert sys.modules["matplotlib"].rcParams == {"backend": "inline"}
        late = "class Mine(Cross):\n    def stop(self): matplotlib.use('ps')"
        final_value(
            load_script(script(charts, late, BUILD.replace("Cross", "Mine"), "cerebro.run()"))
        )
        assert sys.modules["matplotlib"].rcParams == {"backend": "inline"}
    assert not Path("after").exists()


def test_a_script_that_wraps_standard_output_does_not_close_ours(capfd):
    wrap = "import io, sys\nsys.stdout = io.TextIOWrapper(sys.stdout.buffer)\nprint('hi')\nSIZE = 1"
    load_strategy(write("mine.py", wrap, CLASS), "")
    print("still open", file=sys.stderr)
    assert capfd.readouterr() == ("", "hi\nstill open\n")
