"""`mpverify simulate`: run one scenario, or replay a counterexample."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from mpverify.cli.common import FILE, model_option, only_option, rule_option
from mpverify.core.diagnostics import error
from mpverify.core.files import format_of
from mpverify.core.results import Run, Waveform
from mpverify.core.units import format_quantity, format_time

if TYPE_CHECKING:
    from mpverify.core.trace import Trace


@click.command("simulate")
@click.argument("spec", metavar="PART|PATH")
@click.argument("scenario", type=click.Choice(["start-up", "open-string", "short-string", "dimming"]), required=False)
@click.option("--step", "steps", multiple=True, metavar="TEXT", help='A step: "LED1=6V for 2ms". Repeatable.')
@click.option("--setup", multiple=True, metavar="TEXT", help="A step before the record, in place of the power-up.")
@click.option("--at", multiple=True, metavar="NAME=VALUE", help="A board value or a condition.")
@click.option("--die", multiple=True, metavar="NAME=VALUE", help="A value of the model that is not typical.")
@click.option("--string", type=int, help="The string that x stands for.  [default: 1]")
@click.option("--signal", "signals", multiple=True, metavar="NAME", help="Record just this signal. Repeatable.")
@rule_option
@only_option
@model_option
@click.option("-o", "--output", "outputs", type=FILE, multiple=True, help="Write .vcd, .csv, .png, .svg or .pdf.")
def command(
    spec: str,
    scenario: str | None,
    steps: Sequence[str],
    setup: Sequence[str],
    at: Sequence[str],
    die: Sequence[str],
    string: int | None,
    signals: Sequence[str],
    rules: Sequence[str],
    only: Sequence[str],
    model: str | None,
    outputs: Sequence[Path],
) -> None:
    """Run one scenario, or replay a counterexample.

    With --rule or --only, the run is also judged by that requirement.
    """
    from mpverify.checking.simulating import Request, simulate
    from mpverify.checking.targets import Target
    from mpverify.language.records import select_among, select_weaknesses
    from mpverify.render.plots import PLOT_FORMATS
    from mpverify.render.traces import TRACE_FORMATS, write_trace

    for path in outputs:
        format_of(path, (*TRACE_FORMATS, *PLOT_FORMATS))
    rig = Target.load(spec, rules, model).rig
    items = select_among([rig.spec], only, weaknesses=True)[0] if rules or only else ()
    items += select_weaknesses(rig.spec, only) if only else ()
    items = tuple(item for item in items if item.id in only) or items
    if len(items) > 1:
        raise error("several", f"one run is judged by one requirement, not by {', '.join(item.id for item in items)}")
    request = Request(scenario, steps, setup, at, die, string, signals)
    simulation = simulate(rig, request, items[0] if items else None)

    click.echo(_summary(simulation.trace))
    for path in outputs:
        if path.suffix.lower() in TRACE_FORMATS:
            write_trace(simulation.trace, path)
        else:
            _plot(simulation.trace, simulation.result.at if simulation.result else None, path)
    if result := simulation.result:
        click.echo(f"\n{result.verdict} {result.id}: {result.message or result.statement}")
        sys.exit(Run((result,)).exit_status())


def _summary(trace: "Trace") -> str:
    from tabulate import tabulate

    rows = []
    for name, signal in trace.signals.items():
        unit = "" if signal.unit == "logic" else signal.unit or ""
        levels = (signal.values[0], signal.values.min(), signal.values.max(), signal.values[-1])
        rows.append([name, *(format_quantity(float(level), unit) for level in levels)])
    table = tabulate(rows, ["signal", "at first", "lowest", "highest", "at last"], disable_numparse=True)
    return f"{format_time(trace.end)} on the model\n\n{table}"


def _plot(trace: "Trace", failure: float | None, path: Path) -> None:
    from mpverify.monitor import series
    from mpverify.render.plots import write_plot

    marks = () if failure is None else (("failure", failure),)
    write_plot(Waveform(tuple(series(name, trace) for name in trace.signals), marks), path)
