"""The command line. Commands import their work when they are called, to keep `--help` quick."""

from driftrader.backtests.cli.program import app, main

__all__ = ["app", "main"]
