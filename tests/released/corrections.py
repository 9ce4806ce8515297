"""Each result that deliberately differs from a release's, with the figures that it changes."""

from typing import NamedTuple


class Correction(NamedTuple):
    name: str
    releases: list[str]
    paths: list[str]  # A command of `survey.COMMANDS`, and then keys, which may have wildcards.


BOTH = ["0.2.0", "0.3.0"]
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
]
