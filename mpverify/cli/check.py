"""`mpverify check`: test requirements on the model."""

from collections.abc import Sequence
from pathlib import Path

import click

import mpverify
from mpverify.checking import DEFAULT_EXAMPLES
from mpverify.cli.common import (
    OutputFormat,
    format_option,
    jobs_option,
    model_option,
    only_option,
    reports_option,
    rule_option,
    sources,
)
from mpverify.cli.output import emit, progress


@click.command("check")
@click.argument("specs", nargs=-1, metavar="[PART|PATH]...")
@rule_option
@only_option
@model_option
@click.option("--seed", default=0, show_default=True, help="The same seed gives the same results.")
@click.option(
    "--examples",
    type=click.IntRange(0),
    default=DEFAULT_EXAMPLES,
    show_default=True,
    help="Rounds of the search for each requirement. 0 leaves only the fixed cases.",
)
@click.option(
    "--explore/--no-explore",
    default=None,
    help="After a PASS, move the held controls too, and list those that break it.  [default: on with --rule]",
)
@jobs_option
@click.option("--strict", is_flag=True, help="Count TYPICAL as a failure.")
@click.option("--watch", is_flag=True, help="Keep running, and recheck what each saved edit changes.")
@format_option
@reports_option
def command(
    specs: Sequence[str],
    rules: Sequence[str],
    only: Sequence[str],
    model: str | None,
    seed: int,
    examples: int,
    explore: bool | None,
    jobs: int | None,
    strict: bool,
    watch: bool,
    output_format: OutputFormat,
    outputs: Sequence[Path],
) -> None:
    """Test requirements on the model.

    With no argument: the specs in ./spec if there is one, else the shipped parts.
    """
    from mpverify.checking.workers import collect_rarely

    collect_rarely()
    explore = bool(rules) if explore is None else explore
    if watch:
        from mpverify.checking.properties import Campaign
        from mpverify.cli.watch import keep_checking

        keep_checking(
            specs, rules, only, model, Campaign(seed, examples, explore), output_format, outputs, strict=strict
        )
    with progress("checking") as report:
        run = mpverify.check(
            *sources(specs),
            rules=rules,
            only=only,
            model=model,
            seed=seed,
            examples=examples,
            explore=explore,
            jobs=jobs,
            progress=report,
        )
    emit(run.strictly() if strict else run, output_format, outputs)
