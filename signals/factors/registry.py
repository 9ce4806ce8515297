"""The factor methods by name. Commands, signals and the contract tests all read this table."""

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
make_method = METHOD_FAMILY.make
method_name = METHOD_FAMILY.name_of
method_parameters = METHOD_FAMILY.parameters
