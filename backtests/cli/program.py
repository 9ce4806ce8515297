"""The program, built from the table of commands."""

import gc
import os
from inspect import Parameter, Signature
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from driftrader.backtests.cli.commands import COMMANDS, Command
from driftrader.backtests.cli.machine import failed_output_exits, lack_of_memory_exits
from driftrader.backtests.options import Flag, Terms

_OUTPUT = {
    "as_json": Flag.switch("--json", "Print one JSON object."),
    "out": Flag("--out DIR", "Also write files to this folder.", Path),
}
_OBJECTS_BETWEEN_COLLECTIONS = 200_000
_TYPED = "driftrader.typed"
_HELP = Flag.switch("-h, --help", "Show this message and exit.")
app = typer.Typer(
    help="Backtests for markets that change. Start with: driftrader run",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def main() -> None:
    # Most objects are made by imports, and last. Searching them for garbage, meanwhile and at the
    # exit, took a fifth of a plain run.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    os.environ.setdefault("MPLBACKEND", "Agg")  # A user's script is to open no windows.
    try:
        with failed_output_exits():
            app()
    finally:
        gc.freeze()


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


class _Command(TyperCommand):
    """Its help comes from the table of commands: each Typer and Click would word it otherwise."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        values, _, typed = self.make_parser(ctx).parse_args(args=list(args))
        ctx.meta[_TYPED] = typed, values
        return super().parse_args(ctx, args)

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        arguments = COMMANDS[str(self.name)].groups.get("Arguments", {}).values()
        return ["[OPTIONS]"] + [
            one.usage if one.default is ... or one.usage.startswith("[") else f"[{one.usage}]"
            for one in arguments
        ]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        groups = {**COMMANDS[str(self.name)].groups, "Output": _OUTPUT | {"help": _HELP}}
        for title, flags in groups.items():
            with formatter.section(title):
                formatter.write_dl([(one.usage, _help_of(one)) for one in flags.values()])


def _help_of(flag: Flag) -> str:
    if flag.kind is bool or not flag.usage.startswith("-"):
        return flag.help
    if flag.kind is list:
        return f"{flag.help} Can be repeated."
    if flag.default is None:
        return flag.help
    return f"{flag.help} Default: {flag.default:{'' if isinstance(flag.default, str) else ',g'}}."


def _parameter(name: str, flag: Flag) -> Parameter:
    typed = flag.usage.partition(" ")[0]
    if typed.startswith("-"):
        declared = typer.Option(flag.default, typed)
    else:
        declared = typer.Argument(flag.default, metavar=typed)
    kind = list[str] if flag.kind is list else flag.kind
    return Parameter(name, Parameter.KEYWORD_ONLY, default=declared, annotation=kind)


def _add(name: str, command: Command) -> None:
    def call(context: Any, as_json: bool, out: Path | None, **given: Any) -> None:
        for key in given.keys() & Terms.flags().keys():  # A script refuses those that are typed.
            if context.get_parameter_source(key).name == "DEFAULT":
                del given[key]
        with lack_of_memory_exits():
            from driftrader.backtests.cli.delivery import carry_out
            from driftrader.backtests.cli.repeats import describe_repeats

            if gc.get_threshold()[0] == _OBJECTS_BETWEEN_COLLECTIONS:  # The process is ours.
                gc.freeze()
            carry_out(command, given, as_json, out, describe_repeats(*context.meta[_TYPED]))

    groups = *command.groups.values(), _OUTPUT
    parameters = [_parameter(*one) for flags in groups for one in flags.items()]
    parameters.append(Parameter("context", Parameter.KEYWORD_ONLY, annotation=typer.Context))
    call.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
    call.__annotations__ = {one.name: one.annotation for one in parameters}
    example = f"Example: driftrader {name} {command.example}"
    app.command(name, cls=_Command, help=command.help, epilog=example)(call)


for _name, _command in COMMANDS.items():
    _add(_name, _command)
