"""A package's public names, imported on first use, and the old paths of those that have moved."""

import importlib
import sys
from collections.abc import Callable, Mapping
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# A released module that held public names, and where they are now.
MOVED = {
    "driftrader.backtests.comparison.walk_forward": "driftrader.backtests.experiment.walk_forward",
    "driftrader.backtests.result": "driftrader.backtests.single.result",
    "driftrader.backtests.runner": "driftrader.backtests.single.runner",
    "driftrader.backtests.signal_lines": "driftrader.backtests.signal_tables.runner",
    "driftrader.backtests.single.signals": "driftrader.backtests.signal_tables.runner",
    "driftrader.detectors.parameters": "driftrader.detectors.toolkit.parameters",
    "driftrader.signals.parameters": "driftrader.detectors.toolkit.parameters",
}


def on_first_use(
    package: str, contents: Mapping[str, str]
) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """A package's `__getattr__` and `__dir__`. `contents` has each module's public names."""
    modules = {name: module for module, names in contents.items() for name in names.split()}

    def find(name: str) -> Any:
        if name not in modules:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"{package}.{modules[name]}"), name)

    return find, lambda: sorted({*vars(sys.modules[package]), *modules})


class _OldPaths:
    """Imports a module of `MOVED` as the one that took its place."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(MOVED[module.__name__])


sys.meta_path.append(_OldPaths())
