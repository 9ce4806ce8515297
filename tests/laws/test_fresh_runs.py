"""A user's strategy starts afresh each time, and ends where plain Backtrader puts it."""

import random
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import backtrader as bt
import numpy as np
import pytest

from driftrader.backtests import compare, run
from tests.backtests.setups import run_alone
from tests.helpers import bars_of, boom_and_crash
from tests.laws.cases import CLASSES, FILES, case_of, import_classes
from tests.notes import of_kind

BARS = FILES["a.csv"]
PLAIN = {"sizer": "percent:90", "cost_bps": 0, "start": "2000"}


def in_backtrader(name, seed=0, cash=1e5, **params):
    cerebro = bt.Cerebro(stdstats=False)
    cerebro.adddata(bt.feeds.PandasData(dataname=BARS))
    cerebro.addsizer(bt.sizers.PercentSizer, percents=90)
    cerebro.broker.setcash(cash)
    random.seed(seed)
    np.random.seed(seed)
    with pytest.MonkeyPatch.context() as patch:
        cerebro.addstrategy(getattr(import_classes(patch), name), **params)
        cerebro.run()
    return pytest.approx(cerebro.broker.getvalue())


def final_equity(result):
    return result.summary.loc["final_equity", "strategy"]


@pytest.mark.quick_cases("python")
@pytest.mark.parametrize("way", ["file", "python"])
def test_a_class_does_not_remember_other_sets_or_files(way, monkeypatch):
    expected = {k: in_backtrader("Remembering", k=k) for k in (1, 2, 3)}
    strategy = case_of("Remembering", way, monkeypatch).keywords["strategy"]
    options = {"strategy": strategy, "detectors": "minps", "grid": {"k": [1, 2, 3]}, "jobs": 1}
    rows = compare("b.csv", "a.csv", **options, **PLAIN).tables[1].rows
    assert {k: rows["final_equity"][f"Remembering:k={k}"] for k in expected} == expected


def test_a_list_that_is_set_is_copied_for_each_set():
    options = {"detectors": "minps", "grid": {"k": [1, 2]}, "jobs": 1, "params": {"seen": []}}
    rows = compare(**options, script="script.py", script_args="Remembering").rows
    assert rows["final_equity"]["Remembering:k=2"] == in_backtrader("Remembering", cash=1e4, k=2)
    assert options["params"] == {"seen": []}


@pytest.mark.thorough
def test_the_seed_serves_a_file_that_sets_none():
    for seed in (None, 5):
        result = run("a.csv", strategy="classes.py:Dice", seed=seed, **PLAIN)
        assert final_equity(result) == in_backtrader("Dice", seed or 0)
    assert of_kind(result, "uses_global_generator")
    stressed = run("a.csv", strategy="classes.py:Dice", seed=4, stress=True, **PLAIN).stress[0]
    sharpe = result.summary.loc["sharpe", "strategy"]
    assert (stressed["change"], stressed["sharpe"]) == ("seed 5", sharpe)


@pytest.mark.thorough
def test_a_files_own_seed_stands():
    Path("seeded.py").write_text(f"{CLASSES}\nrandom.seed(8)\nnp.random.seed(8)")
    result = run("a.csv", strategy="seeded.py:Dice", seed=3, stress=True, **PLAIN)
    assert final_equity(result) == in_backtrader("Dice", 8)
    left_out = of_kind(result, "stress_left_out")
    assert any("other seeds, since the strategy's code" in note for note in left_out)
    assert not [row for row in result.stress if "seed" in row["change"]]
    steady = run("a.csv", strategy="seeded.py:Slow")
    assert not of_kind(steady, "uses_global_generator", "depends_on_seed", "idle_seed")


def test_a_strategy_does_not_draw_the_numbers_that_its_file_drew():
    Path("made.py").write_text(
        "import backtrader as bt, numpy as np, random\n"
        "DRAWN = np.random.random(), random.random()\n"
        "class Mine(bt.Strategy):\n"
        "    params = {'drawn': DRAWN}\n"
        "    def start(self):\n"
        "        assert not {np.random.random(), random.random()} & set(DRAWN)\n"
    )
    first, again, other = (
        run("a.csv", strategy="made.py", seed=seed).settings["params"] for seed in (0, 0, 1)
    )
    assert first == again != other


STATES = {
    "parts of two library objects": """
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
line = LinearRegression()
pipe = make_pipeline(line)
def number(close):
    pipe.fit([[0], [1]], [0, close])
    return line.coef_[0]
""",
    "a view of an array": """
table = np.zeros((4, 6), order="F")
corner = table[::-2, 3:]
def number(close):
    table[3, 3] += close
    return corner[0, 0]
""",
    "scipy's hold on the global generator": """
from scipy.stats import norm
np.random.seed(3)
def number(close):
    return 50 * abs(norm.rvs() - np.random.randn())
""",
    "a singleton": """
class Total:
    only = None
    def __new__(cls):
        if cls.only is None:
            cls.only = super().__new__(cls)
            cls.only.value = 0
        return cls.only
Total()
def number(close):
    Total().value += close
    return Total().value
""",
    "a generator's bound method": """
draw = random.Random(1).random
number = lambda close: 99 * draw()
""",
    "containers with constructors of their own": """
class Window(collections.deque):
    def __init__(self, size):
        super().__init__(maxlen=size)
class Tally(collections.defaultdict):
    def __init__(self):
        super().__init__(int)
class Dotted(dict):
    def __init__(self):
        self.__dict__ = self
class Percent(float):
    def __new__(cls, value):
        return super().__new__(cls, value / 100)
class Slotted:
    __slots__ = "calls", "unset"
    def __getstate__(self):
        return {}
Pair = collections.namedtuple("Pair", "window tally")
pair, dotted, share, slotted = Pair(Window(3), Tally()), Dotted(), Percent(70), Slotted()
slotted.calls = 0
def number(close):
    pair.window.append(close)
    pair.tally["calls"] += 1
    dotted.close, slotted.calls = close, slotted.calls + 1
    return sum(pair.window) + share * pair.tally["calls"] + dotted["close"] + slotted.calls
""",
    "caches that were filled as it loaded": """
@functools.lru_cache
def bounded(name, scale=1):
    return {}
@functools.cache
def endless():
    return []
bounded("a")["size"], bounded("a", scale=2)["size"] = 3, 4
endless().append(0)
def number(close):
    endless().append(0)
    bounded("new")["size"] = bounded("new").get("size", 0) + 1
    return len(endless()) + sum(one["size"] for one in (bounded("a"), bounded("a", scale=2))) * (
        bounded("new")["size"]
    )
""",
    "a finaliser that closes a file": """
class Journal:
    def __init__(self):
        self.file = open("journal", "w")
    def __del__(self):
        self.file.close()
journal = Journal()
def number(close):
    __import__("gc").collect(1)
    return journal.file.write(str(close))
""",
    "a long chain": """
class Link:
    def __init__(self, rest):
        self.rest, self.calls = rest, 0
first = last = Link(None)
for _ in range(3000):
    first = Link(first)
def number(close):
    link = first
    while link.rest:
        link = link.rest
    link.calls += 1
    return last.calls
""",
}
SIZED = """
import collections, functools, random
import backtrader as bt, numpy as np, pandas as pd
{}
class Mine(bt.Strategy):
    params = {{"k": 0}}
    def next(self):
        if len(self) % 20 == 0:
            self.order_target_size(target=int(number(self.data.close[0])) % 70)
if __name__ == "__main__":
    cerebro = bt.Cerebro(stdstats=False)
    bars = pd.read_csv("a.csv", index_col=0, parse_dates=True)
    cerebro.adddata(bt.feeds.PandasData(dataname=bars))
    cerebro.addstrategy(Mine)
    cerebro.run()
"""


@pytest.mark.quick_cases("a singleton-file", "containers *-script")
@pytest.mark.parametrize("way", ["file", "script"])
@pytest.mark.parametrize("state", STATES)
def test_awkward_state_is_copied_faithfully(state, way):
    Path("mine.py").write_text(SIZED.format(STATES[state]))
    expected = run_alone("mine.py")[0].broker.getvalue()
    own = {"strategy": "mine.py", "cash": 1e4, "cost_bps": 0, "start": "2000"}
    files, options = (["a.csv"], own) if way == "file" else ([], {"script": "mine.py"})
    rows = compare(
        *files, **options, detectors="minps", grid={"k": [0, 1, 2]}, jobs=1, luck=False
    ).rows
    assert rows["final_equity"].filter(like="Mine").tolist() == pytest.approx([expected] * 3)
    assert expected != 1e4


def test_an_iterator_that_cannot_be_copied_is_named():
    Path("mine.py").write_text(
        SIZED.format("sizes = (n for n in range(999))\nnumber = lambda close: next(sizes)")
    )
    for result in (run("a.csv", strategy="mine.py"), compare(script="mine.py", detectors="minps")):
        (note,) = of_kind(result, "iterator_shared")
        assert note.startswith("An iterator in sizes cannot")


def test_runs_in_several_threads_leave_a_programs_variables_as_they_were(monkeypatch):
    strategy = import_classes(monkeypatch).Remembering
    closes = strategy.closes
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda _: run(BARS, strategy=strategy, **PLAIN), range(4)))
    assert list(map(final_equity, results)) == [in_backtrader("Remembering")] * 4
    assert (strategy.closes is closes, closes) == (True, [])


GLOBAL_LOG = []


def test_what_a_strategy_only_adds_to_reaches_the_program_that_passed_it_in():
    by_bar, given, counted, close, by_year = {}, [], [], [], {}

    class Logging(bt.Strategy):
        params = {"log": None}
        finals = []

        def next(self):
            by_bar[len(self)] = self.data.close[0]
            close.append(self.data.close[0])
            by_year.setdefault(self.datetime.date().year, []).append(0)
            counted.append(0)
            if len(counted) == 3:
                self.buy()

        def stop(self):
            self.p.log.append(len(self))
            self.finals.append(len(counted))
            GLOBAL_LOG.append(len(self))

    for _ in range(2):
        result = run(BARS, strategy=Logging, params={"log": given}, start="2000")
        assert result.trades.index.tolist() == [BARS.index[3]]
    assert list(by_bar.values()) == BARS["close"].tolist()
    assert given == Logging.finals == GLOBAL_LOG == [len(BARS)] * 2
    assert len(close) == sum(map(len, by_year.values())) == 2 * len(BARS)
    assert counted == []  # It reads this one, which could therefore change the next run.
    (note,) = of_kind(result, "copy_changed")
    assert "a copy of counted, and not" in note


@pytest.mark.parametrize("is_nested", [False, True])
def test_a_log_that_is_read_under_another_name_is_copied(is_nested):
    written = []
    read = {"inside": written} if is_nested else written

    class Aliased(bt.Strategy):
        def next(self):
            written.append(0)
            if len(read["inside"] if is_nested else read) == 3:
                self.buy()

    assert [len(run(BARS, strategy=Aliased).trades) for _ in range(2)] == [1, 1]


@pytest.mark.quick_cases("file")
@pytest.mark.parametrize("way", ["file", "script"])
def test_a_strategy_that_stops_the_run_does_not_stop_the_market(way, monkeypatch):
    keywords, files = case_of("Stopping", way, monkeypatch)
    options = keywords | (PLAIN if files else {})
    result = compare(*files[:1], **options, detectors="minps", grid={"k": [1, 9]})
    (table,), cash = result.tables, 1e5 if files else 1e4
    held = BARS["close"].iloc[-1] / BARS["open"].iloc[1] - 1
    assert table.rows["total_return"]["buy-and-hold"] == pytest.approx(held)
    assert table.equity["Stopping:k=9"].iloc[-1] == in_backtrader("Stopping", cash=cash, k=9)
    assert table.equity["Stopping:k=9"].pct_change().abs().max() < 0.1
    for value in table.equity["Stopping:k=1"].iloc[[129, -1]]:
        assert value == in_backtrader("Stopping", cash=cash)
    assert table.equity["minps:k=1"][129:].nunique() == 1
    (stop,) = (note for note in of_kind(result, "strategy_stopped") if "Stopping:k=1" in note.rows)
    assert stop.startswith("Stopping:k=1: ")
    assert f"{BARS.index[129]:%F}" in stop


@pytest.mark.parametrize("is_filtered", [False, True])
def test_after_a_stop_nothing_is_held_and_cash_earns_interest(is_filtered):
    options = {"strategy": "classes.py:Stopping", "filter": is_filtered, "risk_free": 0.05}
    result = run("a.csv", **options, **PLAIN)
    bars, days = result.bars, (BARS.index[-1] - BARS.index[129]).days
    assert final_equity(result) == pytest.approx(bars["equity"].iloc[129] * 1.05 ** (days / 365.25))
    assert (bars["units"].iloc[129] > 0, bars["units"][130:].any(), result.held) == (
        True,
        False,
        [],
    )
    assert result.luck["p_alpha"] > 0  # Stopping is a choice of timing.
    interest = final_equity(result) - 1e5 - result.assets["pnl"].sum()
    assert interest > final_equity(result) - bars["equity"].iloc[129] > 0
    assert result.regimes["pnl"].sum() == pytest.approx(final_equity(result) - 1e5)


@pytest.mark.thorough
@pytest.mark.parametrize(
    "deposit", ["broker.add_cash(100)", "broker.cash += 100", "broker.setcash(broker.cash + 100)"]
)
def test_a_set_that_adds_cash_is_named_and_gets_no_p(deposit):
    long = boom_and_crash()
    long.to_csv("a.csv")
    Path("classes.py").write_text(
        "import backtrader as bt\n"
        "class Saver(bt.Strategy):\n"
        "    params = {'saves': False}\n"
        "    def next(self):\n"
        "        broker = self.broker\n"
        f"        if self.p.saves: {deposit}\n"
        "        if not self.position: self.buy()\n"
    )
    options = {"detectors": "minps", "grid": {"saves": [False, True]}, "walk_forward": True}
    (table,) = compare(script="script.py", script_args="Saver", **options).tables
    p_values = table.rows[["p_sharpe", "p_alpha", "p_timing"]]
    assert p_values.filter(like="True", axis=0).isna().all(axis=None)
    assert p_values.loc["minps:saves=False"].notna().all()
    assert table.equity["Saver:saves=True"].iloc[0] == 10_000
    assert "True" not in " ".join([table.leader, table.verdict, *table.walk_forward.picks])
    (note,) = of_kind(table, "cash_added")
    assert note.startswith("Saver:saves=True: ")
    assert set(note.rows) == {name for name in table.rows.index if name.endswith(":saves=True")}
    saving = compare(script="script.py", script_args="Saver", params={"saves": True})
    assert "Saver (adds cash)" in saving.to_html()
    assert (saving.p_best, saving.tables[0].undefined) == (None, "the strategy adds cash")


def test_each_sets_rejected_orders_are_said():
    options = {"strategy": "classes.py:Greedy", "detectors": "minps"}
    result = compare("a.csv", **options, grid={"k": [1, 3]})
    # It orders on bars 80 to 360, which is the last.
    (note,) = of_kind(result, "orders_rejected")
    assert (note.startswith("Greedy:k=3: "), "rejected: 7" in note) == (True, True)
    assert set(note.rows) == {name for name in result.rows.index if name.endswith(":k=3")}


@pytest.mark.thorough
def test_notes_that_differ_only_in_their_figures_do_not_flood_the_table():
    grid = {"k": [1, 2, 3, 4, 5]}
    result = compare("a.csv", strategy="classes.py:OwnTerms", detectors="minps", grid=grid)
    *_, last = on_cash = of_kind(result, "own_cash")
    assert len(on_cash) == 3
    assert {"OwnTerms:k=4", "OwnTerms:k=5"} <= set(last.rows)
    (shared,) = of_kind(result, "own_costs")
    assert shared == shared.text  # All have it, so none is named.
    assert ("--json" in last, "OwnTerms:k=4" in last, "OwnTerms:k=5" in last) == (True, True, True)


def test_a_walk_forward_goes_on_switching_after_a_set_that_it_left_is_ruined():
    class Short(bt.Strategy):
        params = {"size": 1}

        def nextstart(self):
            self.sell(size=self.p.size)

    # By year: the large short gains, is overtaken, is ruined; the market crashes, and rises again.
    closes = np.interp(np.arange(1300), [0, 260, 521, 700, 1043, 1299], [100, 60, 120, 500, 50, 90])
    bars = bars_of(closes, start="2000-01-03")
    options = {"detectors": "never", "params": {"bear_weight": 1}, "start": "2000", "cost_bps": 0}
    (table,) = compare(
        bars, strategy=Short, grid={"size": [1, 400]}, walk_forward=True, **options
    ).tables
    picks, walked = table.walk_forward.picks, table.walk_forward.equity["strategy"]
    assert table.rows["ruined"]["Short:size=400"]
    assert picks.tolist() == ["Short:size=400", "buy-and-hold", "buy-and-hold", "Short:size=1"]
    assert walked.iloc[-1] == pytest.approx(walked[picks.index[-1]], rel=0.01)
