"""Importing river's detectors without `scipy.stats`, which would take three quarters of the time.

Only river's KSWIN uses it, and our commands run `QuickKSWIN` in its place.
"""

import importlib
import sys
from typing import Any


class _StatsOnFirstUse:
    """Stands in for `scipy.stats` in river's own modules, and imports it if they ever use it."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):  # Tools that look through all modules ask for such names.
            raise AttributeError(name)
        return getattr(importlib.import_module("scipy.stats"), name)


def import_rivers_detectors() -> None:
    """Import `river.drift`, and leave SciPy as it was."""
    if "river.drift" in sys.modules or "scipy.stats" in sys.modules:
        return
    names = vars(importlib.import_module("scipy"))
    stand_in = names["stats"] = _StatsOnFirstUse()
    try:
        importlib.import_module("river.drift")
    finally:
        if names.get("stats") is stand_in:
            del names["stats"]
