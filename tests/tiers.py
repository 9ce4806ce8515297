"""The suite's two tiers, as a plugin.

    pytest               The quick tier: every law and feature, with few examples.
    pytest --thorough    The rest: what is marked `thorough`, and the property tests in full.
    pytest --all-tiers   Every test once, with all its examples.

A test that is named by its id runs whichever tier it is in. A test is quick unless it is marked:

    @pytest.mark.thorough                             All of it is thorough.
    @pytest.mark.quick_cases("plain", "*-ledger")     Its cases with other ids are thorough.
    @settings(max_examples=by_tier(200, quick=20))    It runs in both tiers.
"""

from fnmatch import fnmatchcase

import pytest
from hypothesis import is_hypothesis_test

_tier = "quick"


def by_tier(full, *, quick):
    """Return a property test's number of examples. Hypothesis spends one on the simplest case."""
    return quick if _tier == "quick" else full


def pytest_addoption(parser):
    group = parser.getgroup("tiers")
    for flag, tier, meaning in [
        ("--thorough", "thorough", "Run what the quick tier leaves out."),
        ("--all-tiers", "all", "Run every test once, with all its examples."),
    ]:
        group.addoption(
            flag, action="store_const", dest="tier", const=tier, default="quick", help=meaning
        )


def pytest_configure(config):
    global _tier
    _tier = config.getoption("tier")


def pytest_report_header():
    return f"tier: {_tier}" + (" (--thorough runs the rest)" if _tier == "quick" else "")


@pytest.hookimpl(wrapper=True)
def pytest_pycollect_makeitem():
    made = yield
    if isinstance(made, list) and made and (mark := made[0].get_closest_marker("quick_cases")):
        _mark_other_cases(made, mark.args)
    return made


def _mark_other_cases(cases, patterns):
    """A pattern must fit a case, so that renaming one cannot take it out of the quick tier."""
    quick = set()
    for pattern in patterns:
        fitting = [case for case in cases if fnmatchcase(case.callspec.id, pattern)]
        if not fitting:
            pytest.fail(f"{cases[0].originalname} has no case {pattern!r}.", pytrace=False)
        quick.update(fitting)
    for case in cases:
        if case not in quick:
            case.add_marker(pytest.mark.thorough)


def pytest_collection_modifyitems(config, items):
    named = [one.partition("::") for one in config.args if "::" in one]
    named = [((config.invocation_params.dir / path).resolve(), name) for path, _, name in named]
    kept, left_out = [], []
    for item in items:
        (kept if _is_in_tier(item) or _is_among(named, item) else left_out).append(item)
    config.hook.pytest_deselected(items=left_out)
    items[:] = kept


def _is_in_tier(item):
    is_marked = item.get_closest_marker("thorough") is not None
    if _tier == "thorough":
        return is_marked or is_hypothesis_test(getattr(item, "obj", None))
    return _tier == "all" or not is_marked


def _is_among(named, item):
    """A test's name stands for all of its cases, and a class's for all of its tests."""
    own = item.nodeid.partition("::")[2]
    return any(
        path == item.path.resolve() and (own == name or own.startswith((f"{name}[", f"{name}::")))
        for path, name in named
    )
