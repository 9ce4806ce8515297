"""The command that looks for look-ahead."""

from collections.abc import Mapping
from functools import partial
from typing import Annotated, Any

import typer

from driftrader.backtests.cli import options
from driftrader.backtests.cli.delivery import carry_out, deliver
from driftrader.backtests.cli.terminal import FINDING, bad_input_exits, print_notes

Audited = Annotated[
    str,
    typer.Argument(metavar="STRATEGY", help="path.py:Class, or a name from 'driftrader list'."),
]
Cuts = Annotated[
    int | None,
    typer.Option("--cuts", help="Replace the future at N points. 16 by default.", metavar="N"),
]
Ignore = Annotated[
    list[str] | None,
    typer.Option("--ignore", help="A line not to compare. Can be repeated.", metavar="LINE"),
]


def audit(
    strategy: Audited,
    file: options.File = None,
    detector: options.Detector = None,
    model: options.Model = None,
    learner: options.Learner = None,
    settings: options.Set = None,
    start: options.Start = None,
    end: options.End = None,
    seed: options.Seed = None,
    cash: options.Cash = 100_000,
    cost_bps: options.CostBps = 5,
    short: options.Short = False,
    cuts: Cuts = None,
    ignore: Ignore = None,
    reading: options.Reading = options.READING,
    as_json: options.Json = False,
    out: options.Out = None,
) -> None:
    """Find look-ahead in any Backtrader strategy. Exits 1 unless it passes."""
    from driftrader.backtests.lookahead import runner

    work = partial(
        runner.audit,
        strategy,
        file,
        cuts=cuts,
        ignore=ignore or [],
        detector=detector,
        model=model,
        learner=learner,
        seed=seed,
        short=short,
        start=start,
        end=end,
        cash=cash,
        cost_bps=cost_bps,
        **reading,
    )
    with bad_input_exits():
        result = carry_out(work, settings, "audit", [], out)
    deliver(result.to_dict(), _show_audit, as_json)
    print_notes(result.notes)
    if not result.passed:
        raise typer.Exit(FINDING)


def _show_audit(report: Mapping[str, Any]) -> None:
    from driftrader.backtests.cli.tables import print_line
    from driftrader.backtests.lookahead.wording import report_lines

    for line in report_lines(report):
        print_line(line)
