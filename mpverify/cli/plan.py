"""`mpverify plan`: write the lab's test plan."""

from collections.abc import Callable, Sequence
from pathlib import Path

import click

from mpverify.cli.common import FILE, only_option
from mpverify.core.units import TEMPERATURE, VOLTAGE, Dimension, parse_quantity


def _levels(dimension: Dimension) -> Callable[[str], tuple[float, ...]]:
    """A reader of lists with commas, such as `6V,12V` or `-40,25,125`."""

    def level(word: str) -> float:
        quantity = parse_quantity(word)
        if quantity is None or quantity[1].unit not in ("", dimension.unit):
            raise ValueError(f"`{word}` is no level in {dimension.unit}")
        return quantity[0]

    return lambda text: tuple(map(level, text.split(",")))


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
@only_option
@click.option("--first-day", is_flag=True, help="A short plan, for a supply, a generator, an oscilloscope and a meter.")
@click.option("--samples", type=int, help="Units from each lot.  [default: 5; for --first-day, 1]")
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
def command(
    spec: str,
    outputs: Sequence[Path],
    only: Sequence[str],
    first_day: bool,
    samples: int | None,
    lots: int,
    temperatures: Sequence[float] | None,
    supplies: Sequence[float] | None,
    guard_band: float,
) -> None:
    """Write a test plan that a lab can run, from the steps that `check` runs on the model."""
    from mpverify.plans.printing import write_plan
    from mpverify.plans.printing.front import summary
    from mpverify.render.text import counted

    plan = write_plan(
        spec,
        *outputs,
        only=only,
        first_day=first_day,
        samples=(1 if first_day else 5) if samples is None else samples,
        lots=lots,
        temperatures=temperatures or (),
        supplies=supplies or (),
        guard_band=guard_band,
    )
    click.echo(f"{plan.part}: {summary(plan)}")
    if plan.omissions:
        click.echo(f"It leaves out {counted(len(plan.omissions), 'test')}, and says why.")
    for path in outputs:
        click.echo(f"wrote {path}")
