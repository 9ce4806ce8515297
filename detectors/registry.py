"""The detectors by name. Commands, signals and the contract tests all read this table."""

import copy
import inspect
import pkgutil
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, cast

from river import base

from driftrader.detectors.base import DetectorLike
from driftrader.detectors.parameters import ParameterError, unknown_name
from driftrader.detectors.river_limits import check_river_parameters, limits_of

DEFAULT_DETECTOR = "mytandd"
DEFAULT_SEED = 0


@dataclass(frozen=True)
class Entry:
    path: str  # Imported on first use: river's detectors take a second to load.
    watch: str  # A key of `inputs.INPUTS`.
    summary: str
    yardstick: bool = False

    def load(self) -> type:
        cls: type = pkgutil.resolve_name(self.path)
        return cls


_OURS = "driftrader.detectors"
_RIVER = "river.drift"
_BINARY = "river.drift.binary"
DETECTORS = {
    "mytandd": Entry(f"{_OURS}.mytandd:MyTanDD", "price", "The recent slope changes class"),
    "minps": Entry(f"{_OURS}.minps:MINPS", "log-price", "The price leaves a band about its mean"),
    "mysd": Entry(f"{_OURS}.mysd:MySD", "log-price", "The deviation grows well past its least"),
    "adwin": Entry(f"{_RIVER}:ADWIN", "loss-size", "Old and new bars differ in mean"),
    "kswin": Entry(f"{_RIVER}:KSWIN", "return-size", "Old and new bars differ in distribution"),
    "page-hinkley": Entry(f"{_RIVER}:PageHinkley", "scaled-return", "The mean shifts, and stays"),
    "ddm": Entry(f"{_BINARY}:DDM", "rare-loss", "A rare event's rate rises"),
    "eddm": Entry(f"{_BINARY}:EDDM", "large-loss", "Events come closer together"),
    "hddm-a": Entry(f"{_BINARY}:HDDMA", "large-loss", "An event's average rate rises"),
    "hddm-w": Entry(f"{_BINARY}:HDDMW", "large-loss", "An event's recent rate rises"),
    "sma": Entry(f"{_OURS}.sma:SMA", "price", "The price crosses its average", yardstick=True),
    "clock": Entry(f"{_OURS}.clock:Clock", "price", "An alarm on a schedule", yardstick=True),
    "never": Entry(f"{_OURS}.never:Never", "price", "No alarm at all", yardstick=True),
}

# A registered name, a detector class, or an instance.
DetectorChoice = str | type | DetectorLike


def detector_parameters(choice: DetectorChoice) -> dict[str, Any]:
    """The parameters that can be set, with the class's defaults or the instance's values."""
    cls = _class_of(choice)
    limits = limits_of(cls)
    parameters = {}
    for name, declared in inspect.signature(cls).parameters.items():
        variadic = declared.kind in (declared.VAR_POSITIONAL, declared.VAR_KEYWORD)
        if variadic or (limits is not None and name not in limits):
            continue
        default = None if declared.default is declared.empty else declared.default
        parameters[name] = getattr(choice, name, default) if _is_instance(choice) else default
    return parameters


def make_detector(
    choice: DetectorChoice = DEFAULT_DETECTOR,
    parameters: Mapping[str, Any] | None = None,
    shared: Mapping[str, Any] | None = None,
) -> DetectorLike:
    """Build a new detector. An instance is cloned, never changed.

    Args:
        choice: A registered name, a class or an instance.
        parameters: Values for the constructor. An unknown name is an error.
        shared: Values such as `seed`, given only to a detector that takes them, and to an
            instance only where its own value is None.
    """
    cls = _class_of(choice)
    values = detector_parameters(choice)
    changes = {
        name: value
        for name, value in {"seed": DEFAULT_SEED, **(shared or {})}.items()
        if name in values and (values[name] is None or not _is_instance(choice))
    }
    for name, value in (parameters or {}).items():
        if name not in values:
            raise unknown_name(f"{detector_name(choice)} parameter", name, values)
        changes[name] = value

    detector: Any
    try:
        if not _is_instance(choice) or limits_of(cls) is not None:
            detector = cls(**check_river_parameters(cls, values | changes))
        elif isinstance(choice, base.Base):
            detector = choice.clone(changes)
        elif parameters:
            raise ParameterError("set its parameters when you construct it.")
        else:
            detector = copy.deepcopy(choice)
    except ValueError as error:
        raise ParameterError(f"{detector_name(choice)}: {error}") from None
    if not hasattr(detector, "drift_detected"):
        raise ParameterError(f"{cls.__name__} is not a detector: it has no drift_detected.")
    return cast(DetectorLike, detector)


def detector_name(choice: DetectorChoice) -> str:
    """The registered name, or else the name of the class."""
    cls = _class_of(choice)
    return _registered_name(cls) or cls.__name__


def default_watch(choice: DetectorChoice) -> str:
    """What a detector watches unless told otherwise. A subclass watches what its parent does."""
    cls = _class_of(choice)
    for ancestor in cls.__mro__:
        if name := _registered_name(ancestor):
            return DETECTORS[name].watch
    return "large-loss" if issubclass(cls, base.BinaryDriftDetector) else "scaled-return"


def _is_instance(choice: DetectorChoice) -> bool:
    return not isinstance(choice, str | type)


def _class_of(choice: DetectorChoice) -> type:
    if isinstance(choice, str):
        name = choice.strip().lower()
        if name not in DETECTORS:
            raise unknown_name("detector", choice, DETECTORS)
        return DETECTORS[name].load()
    cls = choice if isinstance(choice, type) else type(choice)
    if not callable(getattr(cls, "update", None)) or cls in (dict, set):
        raise ParameterError(
            f"{choice!r} is not a detector. Give a name, or an object with update(x) and "
            "drift_detected."
        )
    return cls


def _registered_name(cls: type) -> str | None:
    for name, entry in DETECTORS.items():
        if entry.path.endswith(f":{cls.__name__}") and entry.load() is cls:
            return name
    return None
