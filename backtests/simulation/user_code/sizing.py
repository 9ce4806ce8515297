"""Judging whether a strategy sizes its orders by its equity."""

import dis
from collections.abc import Iterator
from types import CodeType
from typing import Any

import numpy as np

from driftrader.detectors.toolkit.arrays import Records
from driftrader.detectors.toolkit.fingerprint import names_in
from driftrader.strategies import TargetWeightStrategy

_READS_EQUITY = {"getcash", "get_cash", "getvalue", "get_value", "order_target_percent"}
_ONLY_REPORT = ("log", "stop", "notify_order", "notify_trade")


def sizes_by_equity(strategy: Any, fills: Records) -> bool:
    """Its code, or its sizer's, must read the equity, and its entries must differ in size."""
    if isinstance(strategy, TargetWeightStrategy):
        return True
    entries = np.abs(fills["units"][fills["units"] == fills["position"]])
    if len(entries) > 2 and not np.ptp(entries):
        return False
    sizing = getattr(type(strategy.getsizer())._getsizing, "__code__", None)
    codes = [*_own_code(type(strategy)), *filter(None, [sizing])]
    if any(_READS_EQUITY.intersection(names_in(code)) for code in codes):
        return True
    return sizing is not None and _reads_its_cash(sizing)


def _own_code(kind: type) -> Iterator[CodeType]:
    for base in kind.__mro__:
        if not base.__module__.startswith("backtrader"):
            members = (one for name, one in vars(base).items() if name not in _ONLY_REPORT)
            yield from (one.__code__ for one in members if hasattr(one, "__code__"))


def _reads_its_cash(sizing: CodeType) -> bool:
    """Backtrader hands every sizer the cash, after the commission scheme."""
    loads = (one.argval for one in dis.get_instructions(sizing) if "LOAD_FAST" in one.opname)
    names = {name for one in loads for name in (one if isinstance(one, tuple) else [one])}
    return bool(names.intersection(sizing.co_varnames[2:3]))
