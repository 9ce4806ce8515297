"""Doing a command's work, and handing over its result."""

import pkgutil
import sys
from collections.abc import Callable
from functools import partial
from inspect import signature
from pathlib import Path
from typing import Any

import typer

from driftrader.backtests.cli.commands import Command
from driftrader.backtests.cli.terminal import FINDING, bad_input_exits, print_notes, working
from driftrader.backtests.errors import UnsavedError
from driftrader.backtests.reports import output
from driftrader.backtests.reports.reportable import Reportable
from driftrader.backtests.reports.terminal import print_view
from driftrader.data_feeds.notes import Note


def carry_out(
    command: Command, given: dict[str, Any], as_json: bool, out: Path | None, notes: list[Note]
) -> None:
    """`notes` are on how the command was typed, and join those of its result."""
    function, kind = (
        pkgutil.resolve_name(f"driftrader.backtests.{name}")
        for name in (command.function, command.result)
    )
    with bad_input_exits(given.get("strategy")):
        arguments, keywords = _parsed(command, given)
        work = partial(function, *arguments, **keywords)
        try:
            find = _result_of if isinstance(kind, type) else _summary_of
            result: Any = find(work, kind, out, notes)
        except UnsavedError as error:
            if error.result is not None:  # The work is not lost with its files.
                _deliver(error.result, kind, as_json)
            raise
    _deliver(result, kind, as_json)
    if result._is_finding() if isinstance(result, Reportable) else result.get("skipped"):
        raise typer.Exit(FINDING)


def _summary_of(
    work: Callable[..., dict[str, Any]], kind: Any, out: Path | None, notes: list[Note]
) -> dict[str, Any]:
    summary = work()
    if notes:
        summary["notes"] = notes + summary.get("notes", [])
    try:
        if out is not None:
            output.write_folder(out, summary, {})
    except UnsavedError as error:
        error.result = summary
        raise
    return summary


def _result_of(
    work: Callable[..., Reportable], kind: Any, out: Path | None, notes: list[Note]
) -> Reportable:
    if out is not None:
        output.check_folder(out, kind._COMMAND, kind._FILES)  # Before time is spent.
    saves_as_it_goes = "out" in signature(work).parameters
    with working() as progress:
        result = work(progress=progress, out=out) if saves_as_it_goes else work(progress=progress)
    result._lasting_notes()[:0] = notes
    if out is not None and (notes or not saves_as_it_goes):
        result.save(out)
    return result


def _deliver(result: Any, kind: Any, as_json: bool) -> None:
    if isinstance(result, dict):
        if as_json:
            _print_json(result)
        else:
            print_view(kind(result))
        return
    if result._NOTES_FIRST:
        print_notes(result.notes)
    if as_json:
        _print_json(result.to_dict())
    else:
        result._print()
    if not result._NOTES_FIRST:
        print_notes(result.notes)


def _parsed(command: Command, given: dict[str, Any]) -> tuple[list[Any], dict[str, Any]]:
    arguments: list[Any] = []
    keywords = {}
    for name, flag in (pair for group in command.groups.values() for pair in group.items()):
        if name not in given:
            continue
        value = flag.parse(given[name]) if flag.parse else given[name]
        if flag.usage.startswith("-"):
            keywords[name] = value
        else:
            arguments += (value or []) if flag.kind is list else [value]
    return arguments, keywords


def _print_json(summary: dict[str, Any]) -> None:
    sys.stdout.write(output.to_json(summary))
