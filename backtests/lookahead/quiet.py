"""What a strategy says would be repeated dozens of times, mostly about prices that never were."""

import io
import logging
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout


@contextmanager
def silenced() -> Iterator[None]:
    """Drop what is printed or logged, and leave logging as it was set up before."""
    discarded = io.TextIOWrapper(io.BytesIO(), encoding="utf-8", errors="replace")
    handlers = {handler for logger in _loggers() for handler in logger.handlers}
    level, disabled = logging.root.level, logging.root.manager.disable
    logging.disable()
    try:
        with redirect_stdout(discarded), redirect_stderr(discarded):
            yield
    finally:
        logging.disable(disabled)
        logging.root.setLevel(level)
        for logger in _loggers():
            for handler in set(logger.handlers) - handlers:
                logger.removeHandler(handler)
                handler.close()


def _loggers() -> list[logging.Logger]:
    named = logging.root.manager.loggerDict.values()
    return [logging.root, *(one for one in named if isinstance(one, logging.Logger))]
