"""`mpverify run`: take a plan's steps on real or virtual instruments."""

import datetime
import getpass
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from mpverify.cli.common import FILE, OutputFormat, format_option, reports_option
from mpverify.cli.output import emit, refuse_to_overwrite
from mpverify.cli.plan import budget_of, sampling_of, sampling_options
from mpverify.core.diagnostics import error

if TYPE_CHECKING:
    from mpverify.instruments.survey import Standing
    from mpverify.language.tree import Spec
    from mpverify.plans.plan import Plan


def planned(source: str, spec: "Spec", options: Mapping[str, Any], bench: Path | None = None) -> "Plan":
    """The plan that the values of `sampling_options` ask for. Only with --hours is it cut down to fit `bench`."""
    from mpverify.instruments.session import plan_to_run

    budget = budget_of(spec, options["hours"], bench if options["hours"] else None, first_day=options["first_day"])
    return plan_to_run(source, sampling_of(options), budget)


@click.command("run", params=sampling_options())
@click.argument("spec", metavar="PART|PATH")
@click.option("--bench", type=FILE, help="The bench file, as `mpverify bench` writes one.")
@click.option(
    "--virtual", is_flag=True, help="Run on virtual instruments and the model. With --bench, wired as that says."
)
@click.option("--model", metavar="PART|PATH", help="With --virtual: put another model in the socket.")
@click.option(
    "--die",
    type=click.IntRange(1),
    help="With --virtual: the units are good dies from this number on, often on their limits.  [default: near typical]",
)
@click.option(
    "--dry-run", is_flag=True, help="List what this bench can run, and why not the rest. Connects to nothing."
)
@click.option(
    "--journal",
    "folder",
    type=click.Path(path_type=Path, file_okay=False),
    help="The folder for the journal and the captures. A run that is there is resumed.  [default: a new one in runs/]",
)
@click.option("--retry", is_flag=True, help="On resuming, repeat what did not pass. A failure still stands.")
@click.option("--overstress", is_flag=True, help="Include the tests that take the junction past its rating.")
@click.option("--unattended", is_flag=True, help="Leave out the tests that need a person in their course.")
@click.option("--operator", "name", metavar="NAME", help="Who runs it.  [default: the bench file's, else your login]")
@format_option
@reports_option
def command(
    spec: str,
    bench: Path | None,
    virtual: bool,
    model: str | None,
    die: int | None,
    dry_run: bool,
    folder: Path | None,
    retry: bool,
    overstress: bool,
    unattended: bool,
    name: str | None,
    output_format: OutputFormat,
    outputs: Sequence[Path],
    **scope: Any,
) -> None:
    """Run the plan on instruments, save and judge each capture, and report.

    No driver has been run on hardware by this project. Try a first run with an empty socket.
    """
    from mpverify.checking.rig import Rig
    from mpverify.cli.prompts import TerminalOperator
    from mpverify.instruments.benchfile import read_bench, require_addresses
    from mpverify.instruments.drivers import require_libraries
    from mpverify.instruments.operator import OperatorLeft
    from mpverify.instruments.runner import RunStopped
    from mpverify.instruments.session import Session, full_bench, virtual_units
    from mpverify.language import load_spec

    mistakes = {
        "give --bench FILE or --virtual; `mpverify bench PART --ordinary` writes a bench file": not (bench or virtual),
        "--model and --die say what a virtual bench has in its socket, so they need --virtual": (model or die)
        and not virtual,
        "--retry needs the --journal of an earlier run": retry and not folder,
        "a dry run writes no report": dry_run and outputs,
    }
    if mistake := next((words for words, is_made in mistakes.items() if is_made), None):
        raise error("bad-option", mistake)
    if not dry_run:
        require_libraries()
    loaded = load_spec(spec)
    refuse_to_overwrite(outputs, [*filter(None, [bench, folder and folder / "results.csv"])])
    wired, rig = read_bench(bench, loaded) if bench else None, Rig.of(loaded, model) if virtual else None
    if wired and not (virtual or dry_run):
        require_addresses(wired)
    operator = TerminalOperator()
    if not dry_run:
        operator.tell("drawing up the plan")
    plan = planned(spec, loaded, scope, bench)
    wired, folder = wired or full_bench(loaded, plan), folder or _new_folder(plan.part)
    session = Session(
        spec=loaded,
        plan=plan,
        bench=wired,
        folder=folder,
        name=name or wired.operator or ("virtual operator" if virtual else getpass.getuser()),
        unattended=unattended,
        overstress=overstress,
        retry=retry,
        progress=operator.progress,
    )
    if dry_run:
        for words in wired.overdue(datetime.date.today().isoformat()):
            operator.tell(words)
        click.echo(_listing(plan.part, session.survey(rig).standings(plan), output_format))
        return
    resume = f"what was read is kept: give the same command with --journal {folder} to go on"
    try:
        with operator.showing_progress():
            run = session.on_model(rig, virtual_units(rig, plan, die)) if rig else session.on_instruments(operator)
    except (RunStopped, OperatorLeft) as problem:
        raise error("run-stopped", f"the run has stopped: {problem}", help=resume * folder.exists()) from None
    except KeyboardInterrupt:
        operator.tell(f"\n{resume}")
        raise
    operator.tell(f"the journal, the captures and the results sheet are in {folder}")
    emit(run, output_format, outputs)


def _new_folder(part: str) -> Path:
    stem = f"{re.sub(r'[^A-Za-z0-9_-]+', '_', part)}-{datetime.datetime.now():%Y%m%d-%H%M%S}"
    names = (Path("runs", stem + f"-{number}" * (number > 1)) for number in count(1))
    return next(folder for folder in names if not folder.exists())


def _listing(part: str, standings: Mapping[str, tuple["Standing", str]], output_format: OutputFormat) -> str:
    """What a dry run prints: how this bench would run each test, or why it cannot."""
    from mpverify.instruments.survey import Standing
    from mpverify.render.documents import json_document
    from mpverify.render.terminal import terminal_width, wrap
    from mpverify.render.text import counted

    words = {each: each.name.lower().replace("_", " ") for each in Standing}
    if output_format == "json":
        tests = [{"id": test, "how": words[how], "why": why} for test, (how, why) in standings.items()]
        return json_document({"part": part, "tests": tests})
    counts, lines = Counter(how for how, _ in standings.values()), []
    for how, why in sorted(dict.fromkeys(standings.values()), key=lambda each: each[0].value):
        names = ", ".join(test for test, standing in standings.items() if standing == (how, why))
        lines.append(wrap(f"{names}: {why}" if why else names, terminal_width(), f"{words[how]:<12}", " " * 12))
    summary = ", ".join(f"{counts[how]} {words[how]}" for how in Standing if counts[how])
    return "\n".join([*lines, f"{part}: {counted(len(standings), 'test')}: {summary}"])
