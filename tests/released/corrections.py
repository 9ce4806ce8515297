"""Each result that deliberately differs from a release's, with the figures that it changes."""

from typing import NamedTuple


class Correction(NamedTuple):
    name: str
    releases: list[str]
    paths: list[str]  # A command of `survey.COMMANDS`, and then keys, which may have wildcards.


BOTH = ["0.2.0", "0.3.0"]
_NETTED_RUNS = ["run-filter", "run-filter-labels", "run-script-filter"]
_OF_THE_FOLLOWER = ["strategy", "assets", "luck", "regimes", "round_trips", "steady", "trades.csv"]
_OF_THE_FOLLOWER += ["bars.csv.equity", "bars.csv.units"]
_OF_THE_LINES = [f"bars.csv.{line}" for line in ("regime", "drift", "warning", "age", "target")]
_OF_A_TABLE = ["rows", "benchmark", "p_best_", "steady", "stress", "walk_forward"]
_RETESTED_RUNS = ["run", "run-short", "run-own", "run-class-stress"]
_RETESTED_TABLES = ["compare", "compare-grid", "compare-labels", "compare-script"]
_PORTFOLIOS = ["compare-grid", "compare-class", "compare-universe", "compare-universe-filter"]
CORRECTIONS = [
    Correction(
        "The 95% interval of a Sharpe lead was too narrow",
        ["0.2.0"],
        [
            f"{name}.*sharpe_lead_{end}*"
            for name in ("compare", "compare-grid")
            for end in ("low", "high")
        ],
    ),
    Correction(
        "A switch and the strategy's order of the same open were two orders, and are one",
        ["0.3.0"],
        [
            *(f"{name}.{key}*" for name in _NETTED_RUNS for key in _OF_THE_FOLLOWER),
            "run-filter.position*",
            "run-filter.stress*",
            "run-filter-labels.weights.csv.a*",
            "run-script-filter.stress*",
            # Two of its rows change places.
            *(
                f"compare-class.{key}*"
                for key in ("rows", "average_ranks", "p_best_", "equity.csv")
            ),
            *(f"compare-class.tables.*.{key}*" for key in _OF_A_TABLE),
        ],
    ),
    Correction(
        "A week made from weekdays was traded on Tuesday",
        ["0.3.0"],
        [f"run-source.{key}*" for key in (*_OF_THE_FOLLOWER, *_OF_THE_LINES, "weights.csv.a")],
    ),
    Correction(
        "The test of timing passed too often for rules that buy after falls",
        ["0.3.0"],
        [
            *(f"{name}.luck.p_alpha" for name in _RETESTED_RUNS),
            *(
                f"{name}.{key}"
                for name in _RETESTED_TABLES
                for key in ("*p_best_alpha", "*p_alpha*")
            ),
        ],
    ),
    Correction(
        "A portfolio's profits by regime left out its resets, and money that was in no market",
        ["0.4.0"],
        [
            *(f"run-universe{kind}.regimes*" for kind in ("", "-ledger", "-filter", "-source")),
            "run-universe.round_trips.regimes",
            *(f"{name}.portfolio.*regimes*" for name in _PORTFOLIOS),
            *(f"{name}.portfolio*_pnl*" for name in _PORTFOLIOS),
        ],
    ),
    Correction(
        "A universe's signal was named after its first market",
        ["0.4.0"],
        [f"run-universe-source.{key}" for key in ("name", "settings.signal.source")],
    ),
    Correction(
        "A portfolio's filter with labels for under half of the window was tested",
        ["0.4.0"],
        [
            f"compare-universe-filter.portfolio*{key}*"
            for key in ("p_sharpe", "p_best_sharpe", "sharpe_lead_", "undefined")
        ],
    ),
    Correction(
        "Several files without a portfolio had an answer in words of their own",
        ["0.4.0"],
        ["compare-no-portfolio.answer"],
    ),
    # These need inputs that are not among the commands', and have tests of their own.
    Correction("A few odd sessions changed the length of a year", ["0.2.0"], []),
    Correction("Swapped dates, 32nds and adjusted opens were misread", ["0.2.0"], []),
    Correction("The market and the bill rate were traded as factors", ["0.2.0"], []),
    Correction("A factor that lost nearly all traded its rounding errors", ["0.2.0"], []),
    Correction("Constant returns had a Sharpe ratio", ["0.2.0"], []),
    Correction("Orders from prenext or a timer were refused in the warm-up", ["0.2.0"], []),
    Correction("Timers at a session's end, and next_open, were never called", ["0.2.0"], []),
    Correction("A future's value and turnover left out its multiplier", ["0.2.0"], []),
    Correction("An audit blamed lines that changed no order", ["0.2.0"], []),
    Correction("A class carried its state into the next run", BOTH, []),
    Correction("Draws from the global generators differed each time", BOTH, []),
    Correction("--short set a period to True", BOTH, []),
    Correction("A strategy that stopped the run stopped the market", BOTH, []),
    Correction("Deposits were tested and followed as profit", BOTH, []),
    Correction("Sets of parameters were measured on the terms of the first", ["0.3.0"], []),
    Correction("The filters of a ruined set lived on, and held up a walk forward", ["0.3.0"], []),
    Correction("Double costs that did not reach a class were shown", ["0.3.0"], []),
    Correction("A grid that --hold overruled gave equal rows", ["0.3.0"], []),
    Correction("A filter left out whatever a broker charged beyond a percentage", ["0.3.0"], []),
    Correction("Buy-and-hold did not trade through the strategy's broker", BOTH, []),
    Correction("A filter lost deposits, and took a loss as if it ended at zero", ["0.3.0"], []),
    Correction("A filter left an early position for free", ["0.3.0"], []),
    Correction("A switch missed a feed's next open, or waited for ever", ["0.3.0"], []),
    Correction("A missing close took two returns out of the metrics", ["0.3.0"], []),
    Correction("A walk forward sold and bought back, and mixed brokers", ["0.3.0"], []),
    Correction("A first feed that started late was padded with prices", ["0.3.0"], []),
    Correction("A filter with labels for under half of the window was tested", ["0.3.0"], []),
    Correction("Evenly spaced changes of label were taken for long bars", ["0.3.0"], []),
    Correction("A change with a time waited for the day's end", ["0.3.0"], []),
    Correction("Labels dated by named months, years or periods counted too soon", ["0.3.0"], []),
    Correction("Dates written in another zone fell on the day before", BOTH, []),
    Correction("Fridays and months' last weekdays were traded a day late", ["0.3.0"], []),
    Correction("On Backtrader's CSV feeds, labels were a day early or a bar late", ["0.3.0"], []),
    Correction("The ends of spans were ignored", ["0.3.0"], []),
    Correction("A model's states became flat and bull", ["0.3.0"], []),
    Correction("A purchase did not wait for its sale", BOTH, []),
    Correction("Splits, stacked headers and tickers such as Low Vol were misread", BOTH, []),
    Correction("Rates were compounded yearly, however they were quoted", ["0.3.0"], []),
    Correction("Two currencies were swapped one for one", BOTH, []),
    Correction("A detector kept its label while a spread was below zero", BOTH, []),
    Correction("A fund of bills was tested, and its interest passed for skill", BOTH, []),
    Correction("A long window took the length of its year from another calendar", BOTH, []),
    Correction("A portfolio's table recommended a model that saw the future", ["0.4.0"], []),
    Correction("A row that saw the future was doubted only if it led", ["0.3.0", "0.4.0"], []),
    Correction("A portfolio's answer did not say what buy-and-hold holds", ["0.4.0"], []),
    Correction("A model that reads no features was said to see the future", ["0.4.0"], []),
    Correction("A filter on a classifier with a --feature was refused", ["0.4.0"], []),
    Correction("The number of threads changed the last digits of a table's tests", ["0.4.0"], []),
]
