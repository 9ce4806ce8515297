"""The commands, in the order that `--help` lists them, with the flags that each takes."""

from collections.abc import Mapping
from typing import NamedTuple

from driftrader.backtests.options import (
    READING,
    READING_MARKETS,
    Cores,
    Flag,
    Holding,
    OwnStrategy,
    Series,
    SignalChoice,
    Span,
    Terms,
    Tuning,
)
from driftrader.backtests.settings import parse_grid


class Command(NamedTuple):
    """`function` and `result` are found in `backtests` when they are needed: a function that
    takes the flags by their keys, and its result's class, or the view of the dict that it gives."""

    help: str
    example: str
    function: str
    result: str
    groups: Mapping[str, Mapping[str, Flag]]


_SAMPLE = "Without one, the S&P 500 of 1999-2018."
_FILE = Flag("FILE", f"Prices: a file, a folder of LEAN's days, or - for standard input. {_SAMPLE}")
_FILES = Flag(
    "[FILE]...",
    f"Prices: files, a folder, a table of tickers, or - for standard input. {_SAMPLE}",
    list,
)
_REBALANCE = Flag(
    "--rebalance WHEN",
    "never, monthly, quarterly or yearly: a portfolio (monthly), or the mixes of --hold (never).",
)
_STRATEGY = Flag(
    "--strategy NAME",
    "regime (the default), direction, forecast, buy-and-hold, or [NAME=]path.py:Class.",
    list,
)
_BENCHMARK = Flag("--benchmark NAME", "The feed that buy-and-hold holds, or equal for all.")
_DETECTORS = Flag("--detector NAME", "A detector, as minps or sma:window=100.", list)
_MODELS = Flag("--model NAME", "A classifier, as rcarf or arf:preset=ultra.", list)
_LEARNERS = Flag("--learner NAME", "A regressor, as lr or mlp:hidden=20.", list)
_RUNS = Flag("--runs N", "Repeat what is random with this many seeds.", int, 1)
_STRESS = Flag.switch("--stress", "Also try other seeds, later starts, a delay, and double costs.")
_ENGINE = Flag("--engine NAME", "backtrader, or ledger: quicker, and the same.", str, "ledger")
_SIGNAL = SignalChoice.flags() | Tuning.flags()
_TRADING = Span.flags() | Holding.flags() | Terms.flags()
_BARS_USED = Span.flags() | {"start": Flag("--start DATE", "The first bar to use.")}

COMMANDS = {
    "run": Command(
        "Backtest one strategy beside buy-and-hold.",
        "SPY.csv --detector minps --start 2010 --out results",
        "single.runner:run",
        "single.result:BacktestResult",
        {
            "Arguments": {"prices": _FILES},
            "Strategy": {"strategy": _STRATEGY, **_SIGNAL, "stress": _STRESS},
            "Your own strategy": {
                **OwnStrategy.flags(),
                "filter": Flag.switch("--filter", "Hold the strategy only as the regime allows."),
            },
            "Other series": Series.flags() | {"benchmark": _BENCHMARK},
            "Trading": _TRADING | {"rebalance": _REBALANCE},
            "Speed": {"engine": _ENGINE._replace(default="backtrader"), **Cores.flags()},
            "Reading files": READING_MARKETS,
        },
    ),
    "signals": Command(
        "Print each bar's signal as CSV. The last row is today's.",
        "SPY.csv --detector sma --start 2026",
        "signal_tables.runner:signal_table",
        "signal_tables.result:SignalTable",
        {
            "Arguments": {"prices": _FILES},
            "Signal": {
                **_SIGNAL,
                **Span.flags(),
                "latest": Flag.switch("--latest", "Print only where each market stands now."),
            },
            "Other series": {key: flag for key, flag in Series.flags().items() if key != "feeds"},
            "Speed": Cores.flags(),
            "Reading files": READING_MARKETS,
        },
    ),
    "compare": Command(
        "Rank detectors and models by profit, and test for luck.",
        "SPY.csv --detector minps --grid window=10,20,40",
        "comparison.runner:compare",
        "comparison.result:Comparison",
        {
            "Arguments": {"prices": _FILES},
            "Rows": {
                "detectors": _DETECTORS,
                "models": _MODELS,
                "learners": _LEARNERS,
                "grid": Flag(
                    "--grid NAME=A,B,C", "Try each of these values.", list, parse=parse_grid
                ),
                **Tuning.flags(),
            },
            "Ranking": {
                "rank_by": Flag("--rank-by FIGURE", "total_return or sharpe.", str, "total_return"),
                "walk_forward": Flag.switch(
                    "--walk-forward", "Also follow, each year, the row that had done best."
                ),
                "luck": Flag.switch("--no-luck", "Skip the tests of luck."),
                "stress": _STRESS._replace(help=f"For the leader. {_STRESS.help}"),
            },
            "Your own strategy": {
                "strategy": Flag(
                    "--strategy NAME", "[NAME=]path.py:Class. The rows filter it.", list
                ),
                **OwnStrategy.flags(),
            },
            "Other series": Series.flags() | {"benchmark": _BENCHMARK},
            "Trading": _TRADING | {"rebalance": _REBALANCE},
            "Speed": {"engine": _ENGINE, **Cores.flags()},
            "Reading files": READING_MARKETS,
        },
    ),
    "factors": Command(
        "Rotate among factors each month, beside their average mix.",
        "MTUM.csv VLUE.csv SIZE.csv --long-only",
        "factors.runner:run_factors",
        "factors.result:FactorResult",
        {
            "Arguments": {
                "sources": Flag(
                    "[FILE]...",
                    "Kenneth French's files, tables of returns, or price files of funds. "
                    "Without one, US factors of 1949-2017.",
                    list,
                )
            },
            "Rotation": {
                "method": Flag(
                    "--method NAME",
                    "pem, cwa, flora, stable, reactive, average, or all.",
                    str,
                    "pem",
                ),
                "params": Tuning.flags()["params"],
                "long_only": Flag.switch("--long-only", "Never hold a factor or fund short."),
                "only": Flag("--factor NAME", "Use only this factor.", list),
            },
            "Trading": {
                "start": Flag("--start MONTH", "The first month earned, as 1964-01."),
                "end": Flag("--end MONTH", "The last month earned."),
                **Terms.flags(),
            },
            "Reading files": {
                "units": Flag(
                    "--units UNITS", "What the numbers are: percent, fraction or prices."
                ),
                **{key: one for key, one in READING.items() if key not in ("symbol", "returns")},
            },
        },
    ),
    "study": Command(
        "Rank learners, detectors and inputs by forecast error and cost.",
        "SPY.csv --learner lr --start 2020",
        "studies.runner:study",
        "studies.result:Study",
        {
            "Arguments": {"prices": _FILE},
            "Study": {
                "learners": _LEARNERS,
                "detectors": _DETECTORS,
                "protocol": Flag(
                    "--protocol NAME",
                    "fair scores all rows on the same days; paper does not.",
                    str,
                    "fair",
                ),
                "k": Flag("-k K", "Rows within K times the least error are equivalent.", float, 2),
                "runs": _RUNS,
                **Tuning.flags(),
                **_BARS_USED,
            },
            "Speed": Cores.flags(),
            "Reading files": READING,
        },
    ),
    "evaluate": Command(
        "Test classifiers on a stream, beside the majority class.",
        "SPY.csv --model rcarf --model hat",
        "evaluation.runner:evaluate",
        "evaluation.result:Evaluation",
        {
            "Arguments": {
                "source": Flag(
                    "SOURCE",
                    "A price file, a labelled CSV or ARFF file, or a synthetic stream: recurring, "
                    f"stagger or sea. {_SAMPLE}",
                )
            },
            "Models": {"models": _MODELS, "runs": _RUNS, **Tuning.flags()},
            "Stream": {
                "target": Flag("--target COLUMN", "A table's column of classes."),
                "drop": Flag("--drop COLUMN", "A column that is no feature.", list),
                "extra_features": Series.flags()["extra_features"],
                "delay": Flag("--delay N", "Learn each label this many rows late.", int, 0),
                "samples": Flag("--samples N", "Use or make this many rows.", int),
                "noise": Flag(
                    "--noise SHARE", "The share of made-up labels drawn at random.", float
                ),
                **_BARS_USED,
            },
            "Speed": Cores.flags(),
            "Reading files": {key: one for key, one in READING.items() if key != "returns"},
        },
    ),
    "audit": Command(
        "Find look-ahead in any Backtrader strategy. Exits 1 unless it passes.",
        "mine.py:MyStrategy SPY.csv",
        "lookahead.runner:audit",
        "lookahead.result:AuditResult",
        {
            "Arguments": {
                "strategy": Flag("STRATEGY", "path.py:Class, or a name from 'list'.", str, ...),
                "prices": _FILE,
            },
            "Audit": {
                "cuts": Flag("--cuts N", "Replace the future at N points. 16 by default.", int),
                "ignore": Flag("--ignore LINE", "A line not to compare.", list),
            },
            "Strategy": _SIGNAL | {"sizer": OwnStrategy.flags()["sizer"]},
            "Other series": Series.flags(),
            "Trading": _TRADING,
            "Reading files": READING,
        },
    ),
    "inspect": Command(
        "Say how a file of prices, labels or rates was read.",
        "SPY.csv",
        "inspection.runner:inspection",
        "inspection.view:inspection_view",
        {
            "Arguments": {"prices": _FILES._replace(help=f"Prices, labels or rates. {_SAMPLE}")},
            "Labels and rates": {
                "labels": Flag("--labels FILE", "Read this as labels, on the bars of any FILE."),
                "label_bars": Series.flags()["label_bars"],
                "risk_free": Flag("--risk-free FILE", "Read this as rates."),
                "risk_free_units": Terms.flags()["risk_free_units"],
            },
            "Reading files": READING_MARKETS,
        },
    ),
    "list": Command(
        "List the detectors, models, learners, strategies and methods.",
        "--json",
        "catalogue.runner:catalogue",
        "catalogue.view:catalogue_view",
        {},
    ),
}
