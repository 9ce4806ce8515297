"""The commands that run many models side by side."""

from functools import partial

import typer

from driftrader.backtests.cli import options
from driftrader.backtests.cli.delivery import carry_out, deliver
from driftrader.backtests.cli.terminal import FINDING, bad_input_exits, print_notes, working
from driftrader.backtests.settings import parse_grid, parse_settings


def compare(
    files: options.Files = None,
    detectors: options.Detectors = None,
    models: options.Models = None,
    learners: options.Learners = None,
    grid: options.Grid = None,
    settings: options.Set = None,
    rank_by: options.RankBy = "total_return",
    walk_forward: options.WalkForward = False,
    no_luck: options.NoLuck = False,
    start: options.Start = None,
    end: options.End = None,
    seed: options.Seed = None,
    cash: options.Cash = 100_000,
    cost_bps: options.CostBps = 5,
    risk_free: options.RiskFree = 0,
    short: options.Short = False,
    borrow_bps: options.BorrowBps = 0,
    engine: options.Engine = "ledger",
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    reading: options.Reading = options.READING,
    as_json: options.Json = False,
    out: options.Out = None,
) -> None:
    """Rank detectors and models by profit, and test for luck."""
    from driftrader.backtests.cli.comparison_display import show_comparison
    from driftrader.backtests.comparison import runner

    with bad_input_exits(), working() as progress:
        result = runner.compare(
            *files or [],
            detectors=detectors,
            models=models,
            learners=learners,
            grid=parse_grid(grid),
            params=parse_settings(settings),
            rank_by=rank_by,
            walk_forward=walk_forward,
            luck=not no_luck,
            start=start,
            end=end,
            seed=seed,
            cash=cash,
            cost_bps=cost_bps,
            risk_free=risk_free,
            short=short,
            borrow_bps=borrow_bps,
            engine=engine,
            jobs=jobs,
            scheduler=scheduler,
            out=out,
            progress=progress,
            **reading,
        )
    print_notes(result.notes)  # First, so that the verdict is the last line on a terminal.
    deliver(result.to_dict(), show_comparison, as_json)
    if result.has_failures:
        raise typer.Exit(FINDING)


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
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    reading: options.Reading = options.READING,
    as_json: options.Json = False,
    out: options.Out = None,
) -> None:
    """Test classifiers on a stream, beside the majority class."""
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
        jobs=jobs,
        scheduler=scheduler,
        **reading,
    )
    with bad_input_exits():
        result = carry_out(work, settings, "evaluate", EVALUATION_TABLES, out)
    deliver(result.to_dict(), show_evaluation, as_json)
    print_notes(result.notes)


def study(
    file: options.File = None,
    learners: options.Learners = None,
    detectors: options.Detectors = None,
    protocol: options.Protocol = "fair",
    k: options.Multiple = 2,
    settings: options.Set = None,
    runs: options.Runs = 1,
    seed: options.Seed = None,
    start: options.FirstBar = None,
    end: options.End = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    reading: options.Reading = options.READING,
    as_json: options.Json = False,
    out: options.Out = None,
) -> None:
    """Rank learners, detectors and inputs by forecast error and cost."""
    from driftrader.backtests.cli.study_display import show_study
    from driftrader.backtests.studies import runner
    from driftrader.backtests.studies.result import STUDY_TABLES

    work = partial(
        runner.study,
        file,
        learners=learners,
        detectors=detectors,
        protocol=protocol,
        k=k,
        runs=runs,
        start=start,
        end=end,
        seed=seed,
        jobs=jobs,
        scheduler=scheduler,
        **reading,
    )
    with bad_input_exits():
        result = carry_out(work, settings, "study", STUDY_TABLES, out)
    deliver(result.to_dict(), show_study, as_json)
    print_notes(result.notes)
    if result.failed:
        raise typer.Exit(FINDING)
