"""`mpverify check`: test requirements on the model."""

import sys
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Final

import click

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
from mpverify.cli.live import live_results
from mpverify.cli.output import show
from mpverify.core.files import cache_folder
from mpverify.core.results import Run, Verdict

_NO_LONGER_BREAKS: Final = (
    "warning: {part}: this search did not break the weakness {id}. "
    "If it holds with more --examples too, make it a `req`."
)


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
@click.option("--prove", is_flag=True, help="After a PASS, try to prove the rule for every die and every sequence.")
@jobs_option
@click.option("--strict", is_flag=True, help="Count TYPICAL as a failure.")
@click.option("--watch", is_flag=True, help="Keep running, and recheck what each saved edit changes.")
@click.option(
    "--no-cache", is_flag=True, envvar="MPVERIFY_NO_CACHE", help="Run again what an earlier check has already settled."
)
@click.option("--all", "every", is_flag=True, help="List every result. By default many passes are only counted.")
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
    prove: bool,
    jobs: int | None,
    strict: bool,
    watch: bool,
    no_cache: bool,
    every: bool,
    output_format: OutputFormat,
    outputs: Sequence[Path],
) -> None:
    """Test requirements on the model.

    With no argument: the specs in ./spec if there is one, else the shipped parts.
    """
    from mpverify.checking import targets, workers
    from mpverify.checking.cache import ResultCache
    from mpverify.checking.properties import Campaign
    from mpverify.cli.watch import keep_checking

    workers.collect_rarely()
    campaign = Campaign(seed, examples, bool(rules) if explore is None else explore, prove)

    def load() -> list[targets.Target]:
        return targets.load_targets(sources(specs), rules, model)

    def check(loaded: Sequence[targets.Target], cache: ResultCache | None) -> Run:
        for typed, read in dict.fromkeys(pair for target in loaded for pair in target.rig.spec.reworded):
            click.echo(f"Read `{typed}` as: {read}", err=output_format == "json")
        with live_results() as listener:
            run = targets.check(loaded, only, campaign, jobs or workers.cores(), listener, cache)
        run = run.strictly() if strict else run
        show(run, output_format, outputs, every=every)
        for each in run.weaknesses:
            if each.verdict in (Verdict.PASS, Verdict.VACUOUS):
                click.echo(_NO_LONGER_BREAKS.format(part=each.part, id=each.id), err=True)
        return run

    def recheck(loaded: Sequence[targets.Target], folder: Path) -> str:
        total = _count(check(loaded, cache := ResultCache(folder)))
        return f"Rechecked {total - cache.reused} of {total}"

    kept = cache_folder() / "results"
    if watch:
        with TemporaryDirectory() as scratch:
            keep_checking(specs, load, partial(recheck, folder=Path(scratch) if no_cache else kept))
    run = check(load(), cache := None if no_cache else ResultCache(kept))
    if cache and cache.reused:
        click.echo(f"Reused {cache.reused} of {_count(run)} results. --no-cache runs them again.", err=True)
    sys.exit(run.exit_status())


def _count(run: Run) -> int:
    return len(run.results) + len(run.weaknesses)
