"""Keeping a user's charts off the screen, where a window would wait to be closed."""

import importlib
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import Any
from unittest.mock import patch

LIBRARIES = ("matplotlib", "pylab", "seaborn", "mplfinance")


class NoChart:
    """Takes any call or setting, and draws nothing. It is no number, so it cannot be traded on."""

    def _itself(self, *arguments: Any, **keywords: Any) -> "NoChart":
        return self

    __call__ = __getitem__ = __setitem__ = _itself

    def __getattr__(self, name: str) -> "NoChart":
        if name.startswith("__"):
            raise AttributeError(name)
        return self

    def __iter__(self) -> Iterator["NoChart"]:
        return iter((self, self))  # For `figure, axes = plt.subplots()`.


def draws(source: str) -> bool:
    """Whether it may use an installed matplotlib."""
    is_named = any(name in source for name in (*LIBRARIES, "backtrader.plot"))
    return is_named and find_spec("matplotlib") is not None


@contextmanager
def off_screen() -> Iterator[None]:
    """Matplotlib keeps its back end, which in a notebook is the one that shows the charts."""
    matplotlib = importlib.import_module("matplotlib")
    settings = getattr(matplotlib, "rcParams", {})
    chosen = dict.get(settings, "backend")  # Its own lookup would choose one.
    try:
        with patch("matplotlib.pyplot.show", NoChart()), patch("matplotlib.use", NoChart()):
            yield
    finally:
        if isinstance(chosen, str) and dict.get(settings, "backend") != chosen:
            matplotlib.use(chosen)
