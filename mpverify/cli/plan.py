"""`mpverify plan`: write the lab's test plan."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from mpverify.cli.common import FILE, only_option
from mpverify.cli.output import refuse_to_overwrite
from mpverify.core.units import TEMPERATURE, VOLTAGE, Dimension, parse_quantity

if TYPE_CHECKING:
    from mpverify.language.tree import Spec
    from mpverify.plans.budget import Budget
    from mpverify.plans.plan import Plan
    from mpverify.plans.sheet.stamp import Sampling


def _levels(dimension: Dimension) -> Callable[[str], tuple[float, ...]]:
    """A reader of lists with commas, such as `6V,12V` or `-40,25,125`."""

    def level(word: str) -> float:
        quantity = parse_quantity(word)
        if quantity is None or quantity[1].unit not in ("", dimension.unit):
            raise ValueError(f"`{word}` is no level in {dimension.unit}")
        return quantity[0]

    return lambda text: tuple(map(level, text.split(",")))


hours_option = click.option(
    "--hours", type=float, metavar="N", help="Just the tests that fit this time on one unit, by hand."
)
bench_option = click.option("--bench", type=FILE, help="Just the tests that this bench file can run.")


@click.command("plan")
@click.argument("spec", metavar="PART|PATH")
@click.option(
    "-o",
    "--output",
    "outputs",
    type=FILE,
    multiple=True,
    required=True,
    help="The plan: .md, .html, .json, or with a results sheet .xlsx or .csv. The schematic alone: .svg. Repeatable.",
)
@hours_option
@bench_option
@only_option
@click.option("--retest", type=FILE, metavar="RESULTS.json", help="Just what these results leave open.")
@click.option("--first-day", is_flag=True, help="One row of each test that basic equipment can run.")
@click.option("--samples", type=int, help="Units from each lot.  [default: 5; for --hours and --first-day, 1]")
@click.option("--lots", type=int, default=1, show_default=True, help="Production lots.")
@click.option(
    "--temperatures",
    type=_levels(TEMPERATURE),
    metavar="LIST",
    help="Junction temperatures in place of the spec's, such as -40,25,125.",
)
@click.option(
    "--supplies", type=_levels(VOLTAGE), metavar="LIST", help="Supplies in place of the spec's, such as 9V,16V."
)
@click.option(
    "--guard-band",
    type=float,
    default=0.0,
    metavar="K",
    help="The decision rule: a reading within K uncertainties of a limit is INCONCLUSIVE.",
)
def command(spec: str, outputs: Sequence[Path], bench: Path | None, retest: Path | None, **options: Any) -> None:
    """Write a test plan that a lab can run, from the steps that `check` runs on the model."""
    from mpverify.language import load_spec
    from mpverify.plans.building.planner import draw_up
    from mpverify.plans.printing import require_writable, write
    from mpverify.proving.conflicts import conflict_warnings

    refuse_to_overwrite(outputs, [*filter(None, (bench, retest))])
    require_writable(outputs)
    loaded, scope = load_spec(spec), sampling_of(options)
    for warning in conflict_warnings(loaded):
        click.echo(warning, err=True)
    if retest and not (scope := _what_is_open(loaded, retest, scope)).only:
        click.echo(f"{loaded.part}: {retest} leaves nothing open, so no plan is written.")
        return
    plan = draw_up(spec, scope, budget_of(loaded, options["hours"], bench, first_day=options["first_day"]))
    write(plan, outputs)
    click.echo("\n".join([*_told(plan), *(f"wrote {path}" for path in outputs)]))


def sampling_options() -> list[click.Parameter]:
    """The options with which `plan` selects tests and samples units, for `run` and `bench` to share."""
    return [each for each in command.params if each.name not in ("spec", "outputs", "bench", "retest")]


def sampling_of(options: Mapping[str, Any]) -> "Sampling":
    """How much testing the values of `sampling_options` ask for."""
    from mpverify.plans.sheet.stamp import Sampling

    usual = 1 if options["first_day"] or options["hours"] else 5
    return Sampling(
        only=tuple(dict.fromkeys(options["only"])),
        samples=usual if options["samples"] is None else options["samples"],
        lots=options["lots"],
        temperatures=tuple(sorted(set(options["temperatures"] or ()))),
        supplies=tuple(sorted(set(options["supplies"] or ()))),
        guard_band=options["guard_band"],
    )


def budget_of(spec: "Spec", hours: float | None, bench: Path | None, *, first_day: bool = False) -> "Budget | None":
    """What a short plan must fit; None if these options ask for the full plan."""
    from mpverify.plans.budget import Budget

    if bench:
        from mpverify.instruments.benchfile import read_bench
        from mpverify.instruments.survey import fit_of

        return Budget(hours=hours, bench=fit_of(spec, read_bench(bench, spec)), name=bench.name, first_day=first_day)
    return Budget(hours=hours, first_day=first_day) if hours is not None or first_day else None


def _what_is_open(spec: "Spec", results: Path, scope: "Sampling") -> "Sampling":
    """`scope`, for only those of its tests that `results` leave open."""
    from attrs import evolve

    from mpverify.language.records import select
    from mpverify.language.tree import DesignRule
    from mpverify.reports.retakes import still_open
    from mpverify.reports.saved import read_results

    found, asked = still_open(read_results(results), spec), select(spec, scope.only)
    only = tuple(item.id for item in asked if item.id in found and not isinstance(item, DesignRule))
    return evolve(scope, only=only, retest=True)


def _told(plan: "Plan") -> Iterator[str]:
    from mpverify.plans.printing.overview import added, coverage, summary

    yield f"{plan.part}: {summary(plan)}"
    if plan.selection:
        rest = " Its first page says what it leaves out." * bool(plan.omissions)
        yield f"It covers {coverage(plan, plan.selection)}.{rest}"
        yield from (f"With {gain.what}, it could add {added(gain)}." for gain in plan.selection.gains[:2])
