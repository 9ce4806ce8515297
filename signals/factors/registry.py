"""The factor methods by name. Commands, signals and the contract tests all read this table."""

import inspect
from collections.abc import Mapping
from typing import Any, NamedTuple

from driftrader.detectors.parameters import ParameterError, one_of, unknown_name
from driftrader.signals.factors.average import Average
from driftrader.signals.factors.base import FactorMethod
from driftrader.signals.factors.cwa import CWA
from driftrader.signals.factors.flora import FLORA
from driftrader.signals.factors.pem import PEM, Reactive, Stable


class Entry(NamedTuple):
    cls: type[FactorMethod]
    summary: str
    yardstick: bool = False


DEFAULT_METHOD = "pem"
METHODS = {
    "pem": Entry(PEM, "A learned switch between a stable and a reactive evaluator"),
    "cwa": Entry(CWA, "The best of three windows that grow and shrink"),
    "flora": Entry(FLORA, "What followed earlier months like this one"),
    "stable": Entry(Stable, "PEM's stable evaluator alone", yardstick=True),
    "reactive": Entry(Reactive, "PEM's reactive evaluator alone", yardstick=True),
    "average": Entry(Average, "Every factor in equal parts", yardstick=True),
}

# A registered name, a class or an instance.
MethodChoice = str | type[FactorMethod] | FactorMethod


def method_parameters(choice: MethodChoice) -> dict[str, Any]:
    """The parameters that can be set, with the class's defaults or the instance's values."""
    declared = inspect.signature(_class_of(choice)).parameters
    if isinstance(choice, FactorMethod):
        return {name: getattr(choice, name) for name in declared}
    return {name: parameter.default for name, parameter in declared.items()}


def make_method(
    choice: MethodChoice = DEFAULT_METHOD, parameters: Mapping[str, Any] | None = None
) -> FactorMethod:
    """Build a method that has seen nothing. An instance is cloned, never changed."""
    values = method_parameters(choice)
    for name in parameters or {}:
        if name not in values:
            raise unknown_name(f"{method_name(choice)} parameter", name, values)
    try:
        return _class_of(choice)(**values | dict(parameters or {}))
    except ParameterError as error:
        raise ParameterError(f"{method_name(choice)}: {error}") from None


def method_name(choice: MethodChoice) -> str:
    """The registered name, or else the name of the class."""
    cls = _class_of(choice)
    return next((name for name, entry in METHODS.items() if entry.cls is cls), cls.__name__)


def _class_of(choice: MethodChoice) -> type[FactorMethod]:
    if isinstance(choice, str):
        return METHODS[one_of("method", choice.strip().lower(), METHODS)].cls
    cls = choice if isinstance(choice, type) else type(choice)
    if not issubclass(cls, FactorMethod):
        raise ParameterError(f"{choice!r} is not a method's name, nor a FactorMethod.")
    return cls
