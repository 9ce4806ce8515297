import re

import pytest
from river import drift

from driftrader.detectors import DETECTORS, MINPS, ParameterError, make_detector
from driftrader.detectors.registry import (
    default_watch,
    detector_name,
    detector_parameters,
    maker_of,
)


def test_an_unknown_name_suggests_the_nearest():
    with pytest.raises(ParameterError, match="Did you mean 'page-hinkley'"):
        make_detector("pagehinkly")
    with pytest.raises(ParameterError, match="Did you mean 'window_size'"):
        make_detector("kswin", {"window": 50})


@pytest.mark.parametrize("name", DETECTORS)
@pytest.mark.parametrize("bad", [-3, "many", float("nan"), [1]])
def test_every_parameter_is_checked(name, bad):
    assert detector_name(make_detector(name)) == name
    for parameter in detector_parameters(name):
        with pytest.raises(ParameterError, match=parameter):
            make_detector(name, {parameter: bad})


@pytest.mark.parametrize(
    ("name", "parameters"), [("kswin", {"window_size": 40}), ("eddm", {"alpha": 0.5})]
)
def test_parameters_that_clash_are_refused(name, parameters):
    with pytest.raises(ParameterError, match=name):
        make_detector(name, parameters)


def test_an_instance_is_cloned_fresh_with_its_parameters():
    used = MINPS(window=3)
    for value in (1, 2, 1, 2, 99):
        used.update(value)
    clone = make_detector(used, {"drift_threshold": 4})
    assert (clone.window, clone.drift_threshold, clone.drift_detected) == (3, 4, False)
    assert (used.drift_threshold, used.drift_detected) == (3, True)


def test_an_instance_keeps_its_seed_and_gets_one_if_it_has_none():
    assert make_detector(drift.KSWIN(seed=7), shared={"seed": None}).seed == 7
    assert make_detector(drift.KSWIN(seed=7), shared={"seed": 1}).seed == 1
    assert make_detector(drift.KSWIN()).seed == 0


def test_a_detector_from_elsewhere_watches_what_suits_its_kind():
    class Mine(MINPS):
        pass

    assert default_watch(Mine()) == "log-price"
    assert default_watch(drift.binary.FHDDM()) == "large-loss"
    assert default_watch(drift.NoDrift) == "scaled-return"


def test_something_else_is_not_a_detector():
    for thing in (42, {}):
        with pytest.raises(ParameterError, match="not a detector"):
            make_detector(thing)


@pytest.mark.parametrize("name", DETECTORS)
@pytest.mark.parametrize("seed", [None, 7])
def test_a_remembered_name_builds_and_refuses_as_the_family_does(name, seed):
    maker = maker_of(name)
    shared = {"band": 0.3, "periods_per_year": 52, "seed": seed}
    assert (maker.name, maker.watch) == (name, default_watch(name))
    detector, settings = maker.make({}, shared)
    expected = make_detector(name, {}, shared)
    assert type(detector) is type(expected)
    assert list(settings.items()) == list(detector_parameters(expected).items())
    for parameter in maker.parameters:
        with pytest.raises(ParameterError) as refusal:
            make_detector(name, {parameter: -3}, shared)
        with pytest.raises(ParameterError, match=f"^{re.escape(str(refusal.value))}$"):
            maker.make({parameter: -3}, shared)
