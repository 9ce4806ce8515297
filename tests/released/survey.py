"""What a program can see of the installed driftrader, through its public interface alone."""

import importlib
import inspect
import json
import shlex

import numpy as np
import typer
from sklearn.naive_bayes import GaussianNB
from typer.testing import CliRunner

from driftrader import detectors, signals
from driftrader.backtests.cli import app
from driftrader.signals import factors, predictors

PACKAGES = [
    f"driftrader.{name}"
    for name in (
        "backtests",
        "backtests.cli",
        "data_feeds",
        "detectors",
        "signals",
        "signals.factors",
        "signals.predictors",
        "strategies",
    )
]
_TERMS = "--cash 5000 --cost-bps 12 --risk-free 0.03 --borrow-bps 80"
_OWN, _LABELS = "--strategy own.py:Crossover", "--labels weather.csv"
_FEATURES = "--feature mood --feature rates.csv:rate"
COMMANDS = {
    "run": "run a.csv",
    "run-short": f"run a.csv --detector minps --set window=15 --short {_TERMS}",
    "run-window": "run b.csv --detector icm --start 2001-03 --end 2002 --set bull_weight=1.5",
    "run-ruin": "run a.csv --detector never --set bull_weight=5 --set flat_weight=5",
    "run-held": f"run a.csv --strategy buy-and-hold {_TERMS}",
    "run-model": "run b.csv --model rcarf --set n_models=4 --seed 2 --end 2001",
    "run-learner": "run b.csv --learner lr --detector mysd --short --end 2001",
    "run-own": "run a.csv --strategy own.py:Crossover --detector sma --set size=150",
    "run-hours": "run hours.csv --detector page-hinkley",
    "signals": "signals b.csv --detector kswin --start 2002-06",
    "compare": "compare a.csv --walk-forward --jobs 1",
    "compare-grid": f"compare a.csv b.csv --detector mysd --grid window=9,30 --short {_TERMS} "
    "--rank-by sharpe --learner yc --jobs 1",
    "compare-backtrader": "compare b.csv --detector minps --engine backtrader --no-luck --jobs 1",
    "factors": f"factors factors.csv --units fraction --method all {_TERMS}",
    "study": "study b.csv --learner lr --learner min --detector minps --end 2000 --jobs 1",
    "evaluate": "evaluate sea --samples 1200 --model majority --model arf:n_models=3 --runs 2",
    "audit": "audit own.py:Crossover b.csv --cuts 4 --end 2000-08",
    "audit-peek": "audit own.py:Peeking b.csv --cuts 4 --end 2000-08",
    "inspect": "inspect hours.csv",
    "list": "list",
    "run-ledger": "run a.csv --detector sma --engine ledger --delay 2 --stress",
    "run-stress": "run b.csv --detector kswin --stress --end 2002",
    "run-labels": f"run a.csv {_LABELS} --feed b.csv --hold storm=b:0.5 --risk-free rates.csv",
    "run-source": "run a.csv --signal-from b.csv --signal-bars 1w --detector minps",
    "run-class-stress": f"run a.csv {_OWN} --stress",
    "run-filter": f"run a.csv {_OWN} --filter --detector minps --hold bear=0.25 --delay 1 --stress",
    "run-filter-labels": f"run a.csv {_OWN} --filter {_LABELS} --hold storm=0 {_TERMS}",
    "run-filter-built-in": "run b.csv --learner lr --filter --detector sma --end 2002",
    "run-script": "run --script script.py --script-args 30 --set fast=8 --detector minps",
    "run-script-filter": "run --script script.py --filter --detector sma --set window=50 --stress",
    "signals-labels": f"signals a.csv {_LABELS} --start 2005",
    "compare-labels": f"compare a.csv {_LABELS} --feed b.csv --hold storm=b:1 --hold bear=b:0.5 "
    "--risk-free rates.csv --walk-forward --stress --jobs 1",
    "compare-source": "compare a.csv --signal-from b.csv --detector minps --delay 1 --jobs 1",
    "compare-class": f"compare a.csv b.csv {_OWN} --detector minps --grid size=100,200 "
    "--walk-forward --stress --jobs 1",
    "compare-script": f"compare --script script.py --detector mysd {_LABELS} --hold storm=0.5 "
    "--grid fast=5,9 --walk-forward --stress --jobs 1",
    "run-universe": f"run markets --detector sma --set window=60 {_TERMS} --jobs 1",
    "run-universe-ledger": "run wide.csv --detector minps --engine ledger --rebalance quarterly "
    "--jobs 1",
    "run-universe-filter": f"run markets {_OWN} --filter --detector minps --end 2002 --jobs 1",
    "run-universe-source": "run a.csv b.csv --detector sma --set window=10 --signal-bars 1w "
    "--engine ledger --jobs 1",
    "run-rebalance": "run a.csv --feed b.csv --hold bull=a:0.6,b:0.4 --rebalance monthly "
    "--benchmark equal",
    "run-vol-target": "run a.csv --strategy vol-target",
    "run-team": f"run a.csv {_OWN} --strategy Held=buy-and-hold --hold bear=Held:0.5 --end 2002",
    "run-own-detector": "run a.csv --detector models.py:Cusum --set limit=6",
    "run-own-model": f"run extra.csv --model models.py:online {_FEATURES} --set horizon=3",
    "signals-universe": "signals markets --detector sma --start 2002-06 --jobs 1",
    "signals-latest": "signals markets --detector hmm --latest --jobs 1",
    "signals-own-model": f"signals extra.csv --model models.py:tree {_FEATURES} --start 2001-06",
    "compare-universe": "compare markets --detector sma --detector minps --grid window=20,60 "
    f"--walk-forward {_TERMS} --jobs 1",
    "compare-universe-filter": f"compare markets {_OWN} --detector minps --grid size=100,200 "
    "--end 2002 --jobs 1",
    "compare-no-portfolio": "compare a.csv hours.csv --detector minps --jobs 1",
    "compare-own-models": "compare extra.csv --detector models.py:Cusum --model models.py:online "
    f"--model hat {_FEATURES} --jobs 1",
    "audit-own-model": "audit direction extra.csv --model models.py:online --feature mood "
    "--cuts 4 --end 2000-08",
    "inspect-universe": "inspect markets",
}
OWN_MODELS = """
from river import linear_model, preprocessing
from sklearn.tree import DecisionTreeClassifier

class Cusum:
    def __init__(self, limit=10.0):
        self.limit, self.total, self.drift_detected = limit, 0.0, False

    def update(self, x):
        self.total += x
        self.drift_detected = abs(self.total) > self.limit
        if self.drift_detected:
            self.total = 0.0

online = preprocessing.StandardScaler() | linear_model.LogisticRegression()

def tree(depth=3):
    return DecisionTreeClassifier(max_depth=depth, random_state=0)
"""
SCRIPT = """
import sys

import backtrader as bt
import pandas as pd

class Trend(bt.Strategy):
    params = {"fast": 5, "slow": int(sys.argv[1]) if sys.argv[1:] else 20}

    def __init__(self):
        self.up = bt.ind.SMA(period=self.p.fast) > bt.ind.SMA(period=self.p.slow)

    def next(self):
        if bool(self.up[0]) != bool(self.position):
            self.buy() if self.up[0] else self.close()

cerebro = bt.Cerebro()
cerebro.adddata(bt.feeds.PandasData(dataname=pd.read_csv("a.csv", index_col=0, parse_dates=True)))
cerebro.broker.setcommission(commission=0.001)
cerebro.addsizer(bt.sizers.PercentSizer, percents=80)
cerebro.addstrategy(Trend)
cerebro.run()
"""
OWN_STRATEGIES = """
import backtrader as bt

class Crossover(bt.Strategy):
    params = {"size": 100}

    def __init__(self):
        self.cross = bt.ind.CrossOver(bt.ind.SMA(period=5), bt.ind.SMA(period=20))

    def next(self):
        if self.cross[0]:
            self.order_target_size(target=self.p.size * self.cross[0])

class Peeking(bt.Strategy):
    def next(self):
        if len(self) < self.data.buflen():
            self.order_target_size(target=int(self.data.close[1] > self.data.close[0]))
"""


def command(name, folder):
    """Its exit code and its JSON object. The inputs are in the working folder."""
    arguments = [*shlex.split(COMMANDS[name]), "--json", "--out", str(folder)]
    done = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert done.stdout, done.stderr
    return {"exit": done.exit_code, "json": json.loads(done.stdout)}


def flags():
    return {
        name: {
            flag if flag.startswith("-") else f"argument {position}": {
                "default": repr(one.default),
                "takes_value": not getattr(one, "is_flag", False),
                "repeats": one.multiple or one.nargs == -1,
                "required": one.required,
            }
            for position, one in enumerate(command.params)
            for flag in one.opts
        }
        for name, command in typer.main.get_command(app).commands.items()
    }


def names():
    modules = map(importlib.import_module, PACKAGES)
    return {
        f"{m.__name__}:{name}": describe(getattr(m, name)) for m in modules for name in m.__all__
    }


def describe(thing):
    if not (inspect.isclass(thing) or inspect.isroutine(thing)):
        return {"keys": list(thing)} if isinstance(thing, dict) else {}
    found = {"arguments": arguments(thing)}
    if not inspect.ismethod(thing):
        found["home"] = f"{thing.__module__}:{thing.__name__}"
    if inspect.isclass(thing):
        ours = [one for one in thing.__mro__ if one.__module__.startswith("driftrader.")]
        members = {n for one in ours for n in (*vars(one), *getattr(one, "__annotations__", ()))}
        found["members"] = {
            name: arguments(member) if is_written(member := getattr(thing, name, 0)) else []
            for name in sorted(members)
            if not name.startswith("_")
        }
        if hasattr(thing, "params"):
            found["params"] = {name: _shown(value) for name, value in thing.params._getitems()}
        if hasattr(thing, "lines") and hasattr(thing.lines, "getlinealiases"):
            found["lines"] = list(thing.lines.getlinealiases())
    return found


def is_written(member):
    """As a function, or as a class method."""
    return inspect.isfunction(member) or inspect.ismethod(member)


def arguments(function):
    try:
        declared = inspect.signature(function).parameters.values()
    except ValueError:  # An exception, which takes anything.
        return []
    return [[one.name, one.kind.name, _shown(one.default)] for one in declared]


def _shown(default):
    if default is inspect.Parameter.empty:
        return "required"
    return repr(default) if isinstance(default, int | float | str | tuple | None) else "an object"


def new_models():
    """Every kind of model that a user can keep, by a name that says how it is fed."""
    small = {"jump": {"min_train": 100, "max_train": 200}}
    found = {}
    for name in detectors.DETECTORS:
        found[f"bars/{name}"] = signals.RegimeModel(name, **small.get(name, {}))
        if detectors.DETECTORS[name].path.startswith("driftrader."):
            found[f"values/{name}"] = detectors.make_detector(name, small.get(name))
    found["bars/direction"] = signals.DirectionModel("rcarf", n_models=3)
    found["bars/hmm-probability"] = signals.RegimeModel("hmm").with_probability()
    found["bars/volatility-model"] = signals.VolatilityModel()
    found["bars/direction-horizon"] = signals.DirectionModel("hat", horizon=3)
    found["bars/direction-estimator"] = signals.DirectionModel(GaussianNB())
    found["features/direction"] = signals.DirectionModel("hat", extra_features=["reach"])
    for learner in ("lr", "yc", "min"):
        found[f"bars/forecast-{learner}"] = signals.ForecastModel(learner=learner)
    for name in factors.METHODS:
        found[f"months/{name}"] = factors.make_method(name)
    for name, parameters in {
        "rcarf": {"n_models": 3},
        "arf": {"n_models": 3},
        "icm": {"n_trees": 2},
        "dwm": {},
        "rcd": {},
    }.items():
        found[f"rows/{name}"] = predictors.make_model(name, parameters)
    return found


def feed(name, model, bars):
    """What the model says after each of `bars`."""
    kind, closes = name.partition("/")[0], bars["close"].to_numpy()
    moves = np.log(bars[["high", "low", "close"]].div(bars["open"], axis=0)).to_numpy()
    said = []
    for row, time in enumerate(bars.index):
        if kind in ("bars", "features"):
            inputs = [float(bars[column].iloc[row]) for column in model.inputs]
            inputs += [float(moves[row, 0])] if kind == "features" else []
            said.append([float(x) for x in model.update(float(time.toordinal()), *inputs)])
        elif kind == "values":
            model.update(float(closes[row]))
            said.append([float(model.drift_detected), float(model.warning_detected)])
        elif kind == "months":
            pick = model.update((moves[row] - moves[row].mean()).tolist())
            said.append([np.nan if x is None else float(x) for x in (pick or (None, None))[:2]])
        else:
            features = {"high": float(moves[row, 0]), "low": float(moves[row, 1])}
            said.append([float(model.predict_proba_one(features).get(True, np.nan))])
            model.learn_one(features, bool(moves[row, 2] > 0))
    return said
