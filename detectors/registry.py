"""The detectors by name. Commands, signals and the contract tests all read this table.

Why each watches what it does:

- mytandd and the yardsticks are free of units by themselves.
- minps and mysd assume a level with noise about it.
- The bound of icm needs that independent returns give independent scores.
- page-hinkley adds up shifts of the mean, in either direction.
- On signed returns, the test of kswin misses most rises in volatility.
- adwin compares means, and that of returns barely moves. That of losses moves with both trend and
  volatility.
- eddm and the two HDDMs count 0/1 errors.
- ddm watches the rate since its last alarm, which a common event hardly moves.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, NamedTuple

from river import base

from driftrader.detectors.base import DetectorLike
from driftrader.detectors.river_import import import_rivers_detectors
from driftrader.detectors.river_limits import check_river_parameters, limits_of
from driftrader.detectors.toolkit.family import DEFAULT_SEED, Entry, Family
from driftrader.detectors.toolkit.parameters import ParameterError

DEFAULT_DETECTOR = "mytandd"


@dataclass(frozen=True)
class DetectorEntry(Entry):
    watch: str  # A key of `inputs.INPUTS`.

    def load(self) -> type:
        if self.path.startswith(_RIVER):
            import_rivers_detectors()
        return super().load()


_OURS = "driftrader.detectors"
_RIVER = "river.drift"
_BINARY = "river.drift.binary"
DETECTORS = {
    "mytandd": DetectorEntry(f"{_OURS}.mytandd:MyTanDD", "The recent slope changes class", "price"),
    "minps": DetectorEntry(
        f"{_OURS}.minps:MINPS", "The price leaves a band about its mean", "log-price"
    ),
    "mysd": DetectorEntry(
        f"{_OURS}.mysd:MySD", "The deviation grows well past its least", "log-price"
    ),
    "icm": DetectorEntry(
        f"{_OURS}.conformal.detector:ConformalMartingale",
        "A bet against exchangeable returns pays off",
        "absolute-return",
    ),
    "adwin": DetectorEntry(f"{_RIVER}:ADWIN", "Old and new bars differ in mean", "loss-size"),
    "kswin": DetectorEntry(
        f"{_RIVER}:KSWIN", "Old and new bars differ in distribution", "return-size"
    ),
    "page-hinkley": DetectorEntry(
        f"{_RIVER}:PageHinkley", "The mean shifts, and stays", "scaled-return"
    ),
    "ddm": DetectorEntry(f"{_BINARY}:DDM", "A rare event's rate rises", "rare-loss"),
    "eddm": DetectorEntry(f"{_BINARY}:EDDM", "Events come closer together", "large-loss"),
    "hddm-a": DetectorEntry(f"{_BINARY}:HDDMA", "An event's average rate rises", "large-loss"),
    "hddm-w": DetectorEntry(f"{_BINARY}:HDDMW", "An event's recent rate rises", "large-loss"),
    "jump": DetectorEntry(
        f"{_OURS}.jump.model:JumpModel",
        "A two-state model of returns switches",
        "price",
        yardstick=True,
    ),
    "sma": DetectorEntry(
        f"{_OURS}.sma:SMA", "The price crosses its average", "price", yardstick=True
    ),
    # These two warm up when "sma" does, so a comparison starts no later for their sake.
    "hmm": DetectorEntry(
        f"{_OURS}.hmm.model:HMM", "The likelier of two hidden states changes", "price"
    ),
    "volatility": DetectorEntry(
        f"{_OURS}.volatility:Volatility", "Volatility crosses its upper quartile", "price"
    ),
    "clock": DetectorEntry(
        f"{_OURS}.clock:Clock", "An alarm on a schedule", "price", yardstick=True
    ),
    "never": DetectorEntry(f"{_OURS}.never:Never", "No alarm at all", "price", yardstick=True),
}

# A registered name, a detector class, or an instance.
DetectorChoice = str | type | DetectorLike


class _Detectors(Family):
    """River's own detectors are held to `river_limits`."""

    def parameters(self, choice: object) -> dict[str, Any]:
        if type(choice) is str and choice in self.entries:  # A sweep asks for each of its rows.
            return dict(_registered_parameters(choice, self.entries[choice]))
        return super().parameters(choice)

    def _parameters(self, choice: object) -> dict[str, Any]:
        limits = limits_of(self.class_of(choice))
        every = super()._parameters(choice)
        return {name: value for name, value in every.items() if limits is None or name in limits}

    def _build(self, choice: object, changes: dict[str, Any]) -> Any:
        cls = self.class_of(choice)
        if limits_of(cls) is None:
            detector = super()._build(choice, changes)
        else:
            detector = _build_rivers(cls, **(self._parameters(choice) | changes))
        if not hasattr(detector, "drift_detected"):
            raise ParameterError(
                f"this is not a detector: it has no drift_detected. Give {self.protocol}."
            )
        return detector


@cache
def _registered_parameters(name: str, entry: Entry) -> Mapping[str, Any]:
    return Family.parameters(DETECTOR_FAMILY, name)


DETECTOR_FAMILY = _Detectors(
    "detector",
    DETECTORS,
    DEFAULT_DETECTOR,
    accepts=lambda cls: callable(getattr(cls, "update", None)) and cls not in (dict, set),
    protocol="an object with update(x) and drift_detected, which is true just after an alarm",
)
detector_name = DETECTOR_FAMILY.name_of
detector_parameters = DETECTOR_FAMILY.parameters


def make_detector(
    choice: object = None,
    parameters: Mapping[str, Any] | None = None,
    shared: Mapping[str, Any] | None = None,
) -> Any:
    """Build a new detector. An instance is cloned, never changed.

    Args:
        choice: A name in `DETECTORS`, a class or an instance. None is "mytandd".
        parameters: Values for the constructor. An unknown name is a `ParameterError`.
        shared: Values, such as `seed`, that go only to a detector which takes them.

    >>> detector = make_detector("sma", {"window": 50})
    >>> type(detector).__name__, detector.window
    ('SMA', 50)
    """
    return DETECTOR_FAMILY.make(choice, parameters, shared)


class Maker(NamedTuple):
    """What there is to know of a choice of detector, and the way to build it."""

    choice: DetectorChoice
    name: str
    parameters: Mapping[str, Any]  # Those that can be set, with their defaults.
    watch: str
    build: Callable[..., Any] | None = None  # For a registered name. It checks the values.

    def make(
        self, parameters: Mapping[str, Any], shared: Mapping[str, Any]
    ) -> tuple[Any, dict[str, Any]]:
        """Return what `make_detector` and then `detector_parameters` would.

        The names of `parameters` must be known ones, and `shared` must have a `seed`, or None.
        """
        if self.build is None:
            detector = make_detector(self.choice, parameters, shared)
            return detector, detector_parameters(detector)
        values = {name: shared[name] for name in shared if name in self.parameters}
        if "seed" in values and values["seed"] is None:
            values["seed"] = DEFAULT_SEED
        try:
            detector = self.build(**{**values, **parameters})
        except ValueError as error:
            raise ParameterError(f"{self.name}: {error}") from None
        return detector, {name: getattr(detector, name) for name in self.parameters}


def maker_of(choice: DetectorChoice) -> Maker:
    """Look a choice up. A sweep asks for each of its rows, so a registered name is remembered."""
    if type(choice) is str and choice in DETECTORS:
        return _registered_maker(choice, DETECTORS[choice])
    return _new_maker(choice)


@cache
def _registered_maker(name: str, entry: DetectorEntry) -> Maker:
    maker = _new_maker(name)
    cls = DETECTOR_FAMILY.class_of(name)
    if limits_of(cls) is not None:
        return maker._replace(build=partial(_build_rivers, cls, **maker.parameters))
    return maker._replace(build=cls) if entry.path.startswith(f"{_OURS}.") else maker


def _build_rivers(cls: type, /, **parameters: Any) -> Any:
    return cls(**check_river_parameters(cls, parameters))


def _new_maker(choice: DetectorChoice) -> Maker:
    parameters = detector_parameters(choice)
    return Maker(choice, detector_name(choice), parameters, default_watch(choice))


def default_watch(choice: DetectorChoice) -> str:
    """What a detector watches unless told otherwise. A subclass watches what its parent does."""
    cls = DETECTOR_FAMILY.class_of(choice)
    for ancestor in cls.__mro__:
        if name := DETECTOR_FAMILY.registered_name(ancestor):
            return DETECTORS[name].watch
    return "large-loss" if issubclass(cls, base.BinaryDriftDetector) else "scaled-return"
