"""The commands that run many models side by side."""

from functools import partial

from driftrader.backtests.cli import options
from driftrader.backtests.cli.delivery import carry_out, deliver
from driftrader.backtests.cli.terminal import bad_input_exits, print_notes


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
