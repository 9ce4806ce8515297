"""The two random generators that a whole process shares: Python's and NumPy's."""

import builtins
import pickle
import random
from collections.abc import Iterator, Sized
from contextlib import contextmanager
from typing import Any
from unittest.mock import patch

import numpy as np

from driftrader.backtests.simulation.user_code.imports import is_users
from driftrader.detectors.toolkit.family import DEFAULT_SEED

Dice = dict[str, bytes]  # Each generator's state, by its name.
_GENERATORS: dict[str, tuple[Any, Any]] = {
    "random": (random.getstate, random.setstate),
    "numpy": (np.random.get_state, np.random.set_state),
}


def dice_for_trading(seed: int | None) -> Dice:
    """As `random.seed` and `np.random.seed` would leave them."""
    seed = DEFAULT_SEED if seed is None else seed
    return _states(seed, seed if seed < 2**32 else divmod(seed, 2**32))


def dice_for_loading(seed: int | None) -> Dice:
    """Other draws than those of trading, or a strategy could foretell its file's made-up prices."""
    seed = DEFAULT_SEED if seed is None else seed
    return _states(f"loading {seed}", (*divmod(seed, 2**32), 1))


def _states(pythons_seed: Any, numpys_seed: Any) -> Dice:
    return {
        "random": pickle.dumps(random.Random(pythons_seed).getstate()),
        "numpy": pickle.dumps(np.random.RandomState(numpys_seed).get_state()),
    }


@contextmanager
def rolling(dice: Dice) -> Iterator[Dice]:
    """Lend the process these states, and give it its own back afterwards.

    What is yielded then has the last state of each generator that was seeded or drawn from.
    """
    own, used = _read(), Dice()
    _set(dice)
    first = _read()
    try:
        yield used
    finally:
        used.update({name: state for name, state in _read().items() if state != first[name]})
        _set(own)


@contextmanager
def despite_libraries(users_modules: Sized) -> Iterator[None]:
    """Some draw as they are first imported, as scikit-learn does. That must not pass for a file's
    own seeding, or its results would depend on what the process had loaded before."""
    untouched, plain_import = _read(), builtins.__import__

    def careful_import(*arguments: Any, **keywords: Any) -> Any:
        if len(arguments) < 2 or not is_users(arguments[1] or {}):  # The importer's variables.
            return plain_import(*arguments, **keywords)
        fresh = {key: state for key, state in _read().items() if state == untouched[key]}
        count = len(users_modules)
        module = plain_import(*arguments, **keywords)
        if len(users_modules) == count:
            _set(fresh)
        return module

    with patch.object(builtins, "__import__", careful_import):
        yield


def changed_since(dice: Dice) -> Dice:
    """The state of each generator that has been seeded or drawn from since it was set to these."""
    with rolling(dice):
        first = _read()
    return {name: state for name, state in _read().items() if state != first[name]}


def _read() -> Dice:
    return {name: pickle.dumps(read()) for name, (read, _) in _GENERATORS.items()}


def _set(dice: Dice) -> None:
    for name, state in dice.items():
        _, write = _GENERATORS[name]
        write(pickle.loads(state))
