"""The commands that make one pass over their input."""

import sys
from functools import partial

from driftrader.backtests.cli import options
from driftrader.backtests.cli.delivery import carry_out, deliver
from driftrader.backtests.cli.terminal import bad_input_exits, print_notes


def run(
    file: options.File = None,
    strategy: options.Strategy = None,
    detector: options.Detector = None,
    model: options.Model = None,
    learner: options.Learner = None,
    settings: options.Set = None,
    start: options.Start = None,
    end: options.End = None,
    seed: options.Seed = None,
    cash: options.Cash = 100_000,
    cost_bps: options.CostBps = 5,
    risk_free: options.RiskFree = 0,
    short: options.Short = False,
    borrow_bps: options.BorrowBps = 0,
    reading: options.Reading = options.READING,
    as_json: options.Json = False,
    out: options.Out = None,
) -> None:
    """Backtest one strategy beside buy-and-hold."""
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
        learner=learner,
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
        result = carry_out(work, settings, "run", RUN_TABLES, out)
    deliver(result.to_dict(), show_run, as_json)
    print_notes(result.notes)


def signals(
    file: options.File = None,
    detector: options.Detector = None,
    model: options.Model = None,
    learner: options.Learner = None,
    settings: options.Set = None,
    start: options.Start = None,
    end: options.End = None,
    seed: options.Seed = None,
    reading: options.Reading = options.READING,
    as_json: options.Json = False,
    out: options.Out = None,
) -> None:
    """Print each bar's signal as CSV. The last row is today's."""
    from driftrader.backtests import output
    from driftrader.backtests.signal_lines import SIGNAL_TABLES, signal_table

    work = partial(
        signal_table,
        file,
        detector=detector,
        model=model,
        learner=learner,
        start=start,
        end=end,
        seed=seed,
        **reading,
    )
    with bad_input_exits():
        table = carry_out(work, settings, "signals", SIGNAL_TABLES, out)
    print_notes(table.notes)
    if as_json:
        sys.stdout.write(output.to_json(table.to_dict()))
    else:
        output.write_csv(table.lines, sys.stdout)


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
    reading: options.Reading = options.READING,
    as_json: options.Json = False,
    out: options.Out = None,
) -> None:
    """Rotate among factors each month, beside their average mix."""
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
        result = carry_out(work, settings, "factors", FACTOR_TABLES, out)
    deliver(result.to_dict(), show_factors, as_json)
    print_notes(result.notes)


def inspect(
    file: options.File = None,
    reading: options.Reading = options.READING,
    as_json: options.Json = False,
    out: options.Out = None,
) -> None:
    """Say how a price file was read, and what was repaired."""
    from driftrader.backtests import output
    from driftrader.backtests.cli.display import show_inspection
    from driftrader.backtests.prices import get_prices

    with bad_input_exits():
        data = get_prices(file, reading)
    report = output.document("inspect", data.to_dict() | {"settings": {"read": reading}})
    deliver(report, show_inspection, as_json, out)


def list_names(as_json: options.Json = False, out: options.Out = None) -> None:
    """List the detectors, models, learners, strategies and methods."""
    from driftrader.backtests.catalogue import catalogue
    from driftrader.backtests.cli.display import show_catalogue

    deliver(catalogue(), show_catalogue, as_json, out)
