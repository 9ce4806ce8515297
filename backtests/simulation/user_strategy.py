"""Loading a strategy class from a user's file."""

import hashlib
import importlib.util
import sys
import traceback
from pathlib import Path
from types import ModuleType

from driftrader.backtests.errors import BacktestError
from driftrader.detectors.toolkit.parameters import unknown_name
from driftrader.signals._backtrader import bt


def split_reference(reference: str) -> tuple[Path, str] | None:
    """The file and the class's name in "path.py:Class". None if it names no Python file."""
    path, _, name = reference.rpartition(":")
    if reference.endswith(".py"):
        path, name = reference, ""
    return (Path(path).expanduser(), name) if path.endswith(".py") else None


def load_strategy(path: Path, name: str) -> type:
    """The class called `name`, or with no name the only strategy that the file defines."""
    if not path.is_file():
        raise BacktestError(f"Cannot load the strategy: there is no file {path}. Check the path.")
    module = _import(path)
    strategies = {
        key: value
        for key, value in vars(module).items()
        if isinstance(value, type) and issubclass(value, bt.Strategy)
    }
    own = [key for key, value in strategies.items() if value.__module__ == module.__name__]
    if not name and len(own) == 1:
        name = own[0]
    if name in strategies:
        return strategies[name]
    if name in vars(module):
        raise BacktestError(f"{path}: {name} is not a subclass of backtrader.Strategy.")
    if not name and own:
        raise BacktestError(f"{path} has {', '.join(own)}. Name one, as in {path}:{own[0]}.")
    raise BacktestError(f"{path}: {unknown_name('strategy', name, own)}")


def describe_failure(error: BaseException, path: Path) -> str:
    """One line that names the place in `path` that led to `error`, or else the indicator."""
    if isinstance(error, SyntaxError):
        return f"{error.filename}, line {error.lineno}: {error.msg}."
    frames, place = list(traceback.walk_tb(error.__traceback__)), ""
    lines = [line for frame, line in frames if Path(frame.f_code.co_filename) == path.resolve()]
    # Backtrader computes an indicator long after the line that made it has run.
    owners = (frame.f_locals.get("self") for frame, _ in frames)
    if lines:
        place = f"{path}, line {lines[-1]}: "
    elif indicators := [one for one in owners if isinstance(one, bt.Indicator)]:
        place = f"In the indicator {type(indicators[0]).__name__}: "
    return f"{place}{type(error).__name__}: {error}"


def _import(path: Path) -> ModuleType:
    location = path.resolve()
    # Its own name could be that of a module that is already loaded.
    name = f"_strategy_{hashlib.sha256(bytes(location)).hexdigest()[:12]}"
    spec = importlib.util.spec_from_file_location(name, location)
    assert spec is not None
    module = importlib.util.module_from_spec(spec)
    sys.modules[name] = module  # Backtrader looks a class's module up here.
    if str(location.parent) not in sys.path:
        sys.path.insert(0, str(location.parent))  # Its neighbours import as they do in a script.
    try:
        # From the source: cached bytecode misses an edit made within the same second.
        exec(compile(location.read_bytes(), location, "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        raise BacktestError(describe_failure(error, path)) from error
    return module
