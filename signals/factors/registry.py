"""The factor methods by name. Commands, signals and the contract tests all read this table."""

from collections.abc import Mapping
from typing import Any

from driftrader.detectors.toolkit.family import Entry, Family
from driftrader.signals.factors.base import FactorMethod

_HERE = "driftrader.signals.factors"
DEFAULT_METHOD = "pem"
METHODS = {
    "pem": Entry(f"{_HERE}.pem:PEM", "A learned switch between a stable and a reactive evaluator"),
    "cwa": Entry(f"{_HERE}.cwa:CWA", "The best of three windows that grow and shrink"),
    "flora": Entry(f"{_HERE}.flora:FLORA", "What followed earlier months like this one"),
    "stable": Entry(f"{_HERE}.pem:Stable", "PEM's stable evaluator alone", yardstick=True),
    "reactive": Entry(f"{_HERE}.pem:Reactive", "PEM's reactive evaluator alone", yardstick=True),
    "average": Entry(f"{_HERE}.average:Average", "Every factor in equal parts", yardstick=True),
}

# A registered name, a class or an instance.
MethodChoice = str | type[FactorMethod] | FactorMethod

METHOD_FAMILY = Family(
    "method",
    METHODS,
    DEFAULT_METHOD,
    accepts=lambda cls: issubclass(cls, FactorMethod),
    protocol="a FactorMethod",
)
method_name = METHOD_FAMILY.name_of
method_parameters = METHOD_FAMILY.parameters


def make_method(
    choice: object = None,
    parameters: Mapping[str, Any] | None = None,
    shared: Mapping[str, Any] | None = None,
) -> Any:
    """A new method, from a name in `METHODS`, a class or an instance. See `Family.make`.

    >>> make_method("flora", {"window": 30}).warm_up
    30
    """
    return METHOD_FAMILY.make(choice, parameters, shared)
