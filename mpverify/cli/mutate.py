"""`mpverify mutate`: score the requirements on defective chips."""

import sys
from collections.abc import Sequence
from pathlib import Path

import click

from mpverify.cli.common import FILE, OutputFormat, format_option, jobs_option, only_option, sources
from mpverify.cli.output import progress
from mpverify.cli.plan import bench_option, budget_of, hours_option
from mpverify.core.files import format_of


@click.command("mutate")
@click.argument("specs", nargs=-1, metavar="[PART|PATH]...")
@only_option
@click.option("--mutant", "matching", multiple=True, metavar="TEXT", help="Just those described so. Repeatable.")
@click.option("--seed", default=0, show_default=True, help="Try the runs that `check` makes with this seed.")
@click.option("--exhaustive", is_flag=True, help="Every mutant, on every run. This takes hours.")
@hours_option
@bench_option
@jobs_option
@format_option
@click.option("-o", "--output", type=FILE, help="Also write the results to a .json file.")
def command(
    specs: Sequence[str],
    only: Sequence[str],
    matching: Sequence[str],
    seed: int,
    exhaustive: bool,
    hours: float | None,
    bench: Path | None,
    jobs: int | None,
    output_format: OutputFormat,
    output: Path | None,
) -> None:
    """Show which defective chips the requirements would catch.

    With no argument: the specs in ./spec if there is one, else the shipped parts. With --hours or --bench, only the
    runs of that short plan are made.

    Exit status: 0 the mutants were tried; 1 a requirement fails on the good model; 2 bad input; 3 nothing was tested.
    """
    if output:
        format_of(output, [".json"])
    from mpverify.checking.properties import Campaign
    from mpverify.checking.targets import load_targets
    from mpverify.checking.workers import cores
    from mpverify.core.files import write_text
    from mpverify.language.records import select_among
    from mpverify.mutation.report import mutation_json, mutation_text
    from mpverify.mutation.scoring import mutate
    from mpverify.plans.building.planner import planned_trials
    from mpverify.render.text import printable

    rigs = [target.rig for target in load_targets(sources(specs), (), None)]
    scores = []
    for rig, items in zip(rigs, select_among([rig.spec for rig in rigs], only), strict=True):
        if items or not only:
            budget = budget_of(rig.spec, hours, bench)
            planned = planned_trials(rig, [item.id for item in items] * bool(only), budget) if budget else None
            with progress(f"mutating {rig.spec.part}") as report:
                score = mutate(
                    rig,
                    items,
                    Campaign(seed),
                    jobs or cores(),
                    matching,
                    report,
                    exhaustive=exhaustive,
                    planned=planned,
                )
            scores.append(score)

    click.echo(mutation_json(scores) if output_format == "json" else mutation_text(scores))
    for warning in (warning for score in scores for warning in score.warnings):
        click.echo(printable(str(warning)), err=True)
    if output:
        write_text(output, mutation_json(scores) + "\n")
    sys.exit(1 if any(score.failing for score in scores) else 0 if all(score.runs for score in scores) else 3)
