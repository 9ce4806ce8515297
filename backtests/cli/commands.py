"""The commands."""

import io
import os
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from driftrader.backtests.cli import options
from driftrader.backtests.cli.terminal import bad_input_exits, print_notes, working
from driftrader.backtests.settings import parse_settings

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


@app.command()
def run(
    file: options.File = None,
    strategy: options.Strategy = None,
    detector: options.Detector = None,
    model: options.Model = None,
    settings: options.Set = None,
    start: options.Start = None,
    end: options.End = None,
    seed: options.Seed = None,
    cash: options.Cash = 100_000,
    cost_bps: options.CostBps = 5,
    risk_free: options.RiskFree = 0,
    short: options.Short = False,
    borrow_bps: options.BorrowBps = 0,
    symbol: options.Symbol = None,
    columns: options.Columns = None,
    date_format: options.DateFormat = None,
    timezone: options.Timezone = None,
    decimal: options.Decimal = None,
    encoding: options.Encoding = None,
    no_adjust: options.NoAdjust = False,
    as_json: options.Json = False,
    out: options.Out = None,
) -> None:
    """Backtest one strategy beside buy-and-hold."""
    reading = options.read_options(locals())
    from driftrader.backtests import runner
    from driftrader.backtests.cli.display import show_run
    from driftrader.backtests.result import RUN_TABLES
    from driftrader.backtests.user_strategy import describe_failure, split_reference

    reference = split_reference(strategy or "")
    work = partial(
        runner.run,
        file,
        strategy=strategy,
        detector=detector,
        model=model,
        start=start,
        end=end,
        cash=cash,
        cost_bps=cost_bps,
        risk_free=risk_free,
        short=short,
        borrow_bps=borrow_bps,
        seed=seed,
        **reading,
    )
    with bad_input_exits(lambda error: reference and describe_failure(error, reference[0])):
        result = _carry_out(work, settings, "run", RUN_TABLES, out)
    _deliver(result.to_dict(), show_run, as_json)
    print_notes(result.notes)


@app.command()
def signals(
    file: options.File = None,
    detector: options.Detector = None,
    model: options.Model = None,
    settings: options.Set = None,
    start: options.Start = None,
    end: options.End = None,
    seed: options.Seed = None,
    symbol: options.Symbol = None,
    columns: options.Columns = None,
    date_format: options.DateFormat = None,
    timezone: options.Timezone = None,
    decimal: options.Decimal = None,
    encoding: options.Encoding = None,
    no_adjust: options.NoAdjust = False,
    as_json: options.Json = False,
    out: options.Out = None,
) -> None:
    """Print each bar's signal as CSV. The last row is today's."""
    reading = options.read_options(locals())
    from driftrader.backtests import output
    from driftrader.backtests.signal_lines import SIGNAL_TABLES, signal_table

    work = partial(
        signal_table,
        file,
        detector=detector,
        model=model,
        start=start,
        end=end,
        seed=seed,
        **reading,
    )
    with bad_input_exits():
        table = _carry_out(work, settings, "signals", SIGNAL_TABLES, out)
    print_notes(table.notes)
    if as_json:
        sys.stdout.write(output.to_json(table.to_dict()))
    else:
        output.write_csv(table.lines, sys.stdout)


@app.command()
def factors(
    files: options.FactorFiles = None,
    method: options.Method = "pem",
    settings: options.Set = None,
    start: options.FirstMonth = None,
    end: options.LastMonth = None,
    long_only: options.LongOnly = False,
    cash: options.Cash = 100_000,
    cost_bps: options.CostBps = 5,
    risk_free: options.RiskFree = 0,
    borrow_bps: options.BorrowBps = 0,
    factor: options.Factor = None,
    units: options.Units = None,
    columns: options.Columns = None,
    date_format: options.DateFormat = None,
    timezone: options.Timezone = None,
    decimal: options.Decimal = None,
    encoding: options.Encoding = None,
    no_adjust: options.NoAdjust = False,
    as_json: options.Json = False,
    out: options.Out = None,
) -> None:
    """Rotate among factors each month, beside their average mix."""
    reading = options.read_options(locals())
    from driftrader.backtests.cli.factor_display import show_factors
    from driftrader.backtests.factors.result import FACTOR_TABLES
    from driftrader.backtests.factors.runner import run_factors

    work = partial(
        run_factors,
        *files or [],
        method=method,
        start=start,
        end=end,
        long_only=long_only,
        cash=cash,
        cost_bps=cost_bps,
        risk_free=risk_free,
        borrow_bps=borrow_bps,
        units=units,
        only=factor,
        **reading,
    )
    with bad_input_exits():
        result = _carry_out(work, settings, "factors", FACTOR_TABLES, out)
    _deliver(result.to_dict(), show_factors, as_json)
    print_notes(result.notes)


@app.command()
def evaluate(
    source: options.StreamSource = None,
    models: options.Models = None,
    settings: options.Set = None,
    runs: options.Runs = 1,
    seed: options.Seed = None,
    target: options.Target = None,
    drop: options.Drop = None,
    delay: options.Delay = 0,
    samples: options.Samples = None,
    noise: options.Noise = None,
    start: options.FirstBar = None,
    end: options.End = None,
    symbol: options.Symbol = None,
    columns: options.Columns = None,
    date_format: options.DateFormat = None,
    timezone: options.Timezone = None,
    decimal: options.Decimal = None,
    encoding: options.Encoding = None,
    no_adjust: options.NoAdjust = False,
    as_json: options.Json = False,
    out: options.Out = None,
) -> None:
    """Test classifiers on a stream, beside the majority class."""
    reading = options.read_options(locals())
    from driftrader.backtests.cli.evaluation_display import show_evaluation
    from driftrader.backtests.evaluation import runner
    from driftrader.backtests.evaluation.result import EVALUATION_TABLES

    work = partial(
        runner.evaluate,
        source,
        models or [],
        target=target,
        drop=drop or [],
        start=start,
        end=end,
        samples=samples,
        noise=noise,
        delay=delay,
        runs=runs,
        seed=seed,
        **reading,
    )
    with bad_input_exits():
        result = _carry_out(work, settings, "evaluate", EVALUATION_TABLES, out)
    _deliver(result.to_dict(), show_evaluation, as_json)
    print_notes(result.notes)


@app.command()
def inspect(
    file: options.File = None,
    symbol: options.Symbol = None,
    columns: options.Columns = None,
    date_format: options.DateFormat = None,
    timezone: options.Timezone = None,
    decimal: options.Decimal = None,
    encoding: options.Encoding = None,
    no_adjust: options.NoAdjust = False,
    as_json: options.Json = False,
    out: options.Out = None,
) -> None:
    """Say how a price file was read, and what was repaired."""
    reading = options.read_options(locals())
    from driftrader.backtests import output
    from driftrader.backtests.cli.display import show_inspection
    from driftrader.backtests.prices import get_prices

    with bad_input_exits():
        data = get_prices(file, reading)
    report = output.document("inspect", data.to_dict() | {"settings": {"read": reading}})
    _deliver(report, show_inspection, as_json, out)


@app.command("list")
def list_names(as_json: options.Json = False, out: options.Out = None) -> None:
    """List the detectors, models, strategies and methods, with their parameters."""
    from driftrader.backtests.catalogue import catalogue
    from driftrader.backtests.cli.display import show_catalogue

    _deliver(catalogue(), show_catalogue, as_json, out)


def _carry_out(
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


def _deliver(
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
