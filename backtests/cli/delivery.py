"""Doing a command's work, and handing over its result."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from driftrader.backtests.cli.terminal import bad_input_exits, working
from driftrader.backtests.settings import parse_settings


def carry_out(
    work: Callable[..., Any],
    settings: list[str] | None,
    command: str,
    tables: list[str],
    out: Path | None,
) -> Any:
    """Do the work with a progress bar, and save it. The folder is checked before time is spent."""
    from driftrader.backtests import output

    if out is not None:
        output.check_folder(out, command, tables)
    with working() as progress:
        result = work(params=parse_settings(settings), progress=progress)
    if out is not None:
        result.save(out)
    return result


def deliver(
    result: dict[str, Any],
    show: Callable[[dict[str, Any]], None],
    as_json: bool,
    out: Path | None = None,
) -> None:
    """Print a result, and write it as the summary in `out` if there is one."""
    from driftrader.backtests import output

    if out is not None:
        with bad_input_exits():
            output.write_folder(out, result, {})
    if as_json:
        sys.stdout.write(output.to_json(result))
    else:
        show(result)
