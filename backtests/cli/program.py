"""The program: its commands, in the order that `--help` lists them."""

import io
import os
import sys
from typing import Annotated

import typer

from driftrader.backtests.cli import audit_command, commands, sweep_commands
from driftrader.backtests.cli.options import with_read_flags

app = typer.Typer(
    help="Backtests for markets that change. Start with: driftrader run",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # A file's name, on a legacy console.
    try:
        try:
            app()
        finally:
            sys.stdout.flush()
    except BrokenPipeError:  # As under `| head`. Python would report it again on its way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"driftrader {version('driftrader')}")
        raise typer.Exit


@app.callback()
def _before_any_command(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


app.command()(with_read_flags(commands.run))
app.command()(with_read_flags(commands.signals))
app.command()(with_read_flags(sweep_commands.compare))
app.command()(with_read_flags(commands.factors, without="symbol"))
app.command()(with_read_flags(sweep_commands.study))
app.command()(with_read_flags(sweep_commands.evaluate))
app.command()(with_read_flags(audit_command.audit))
app.command()(with_read_flags(commands.inspect))
app.command("list")(commands.list_names)
