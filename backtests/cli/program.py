"""The program, built from the table of commands."""

import io
import os
import sys
from collections import defaultdict
from inspect import Parameter, Signature
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from driftrader.backtests.cli.commands import COMMANDS, Command
from driftrader.backtests.options import Flag

_OUTPUT = "Output"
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


class _GroupedHelp(TyperCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        groups = defaultdict(list)
        parameters: list[Any] = self.get_params(ctx)
        for one in parameters:
            record = one.get_help_record(ctx)
            if one.param_type_name == "argument":  # Typer would add its Python type.
                record = one.metavar, one.help
            groups[getattr(one, "rich_help_panel", None) or _OUTPUT].append(record)
        for title, records in groups.items():
            with formatter.section(title):
                formatter.write_dl(records)


def _parameter(name: str, flag: Flag, group: str) -> Parameter:
    typed, _, metavar = flag.usage.partition(" ")
    text = flag.help
    if flag.kind is list and metavar:
        text += " Can be repeated."
    elif flag.default is not None and metavar:
        text += f" Default: {flag.default:{'' if isinstance(flag.default, str) else ',g'}}."
    shown: dict[str, Any] = {"help": text, "show_default": False, "rich_help_panel": group}
    if typed.startswith("-"):
        declared = typer.Option(flag.default, typed, metavar=metavar or None, **shown)
    else:
        declared = typer.Argument(flag.default, metavar=typed, **shown)
    kind = list[str] if flag.kind is list else flag.kind
    return Parameter(name, Parameter.KEYWORD_ONLY, default=declared, annotation=kind)


def _add(name: str, command: Command) -> None:
    def call(as_json: bool, out: Path | None, **given: Any) -> None:
        from driftrader.backtests.cli.delivery import carry_out

        carry_out(command, given, as_json, out)

    output = {
        "as_json": Flag.switch("--json", "Print one JSON object."),
        "out": Flag("--out DIR", "Also write files to this folder.", Path),
    }
    groups = {**command.groups, _OUTPUT: output}
    parameters = [_parameter(*one, title) for title in groups for one in groups[title].items()]
    call.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
    call.__annotations__ = {one.name: one.annotation for one in parameters}
    example = f"Example: driftrader {name} {command.example}"
    app.command(name, cls=_GroupedHelp, help=command.help, epilog=example)(call)


for _name, _command in COMMANDS.items():
    _add(_name, _command)
