"""What a plan says before its tests: the fixture, the instruments, the order of work, and what all tests share."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Final

from attrs import astuple, fields

from mpverify.core.shell import command_line
from mpverify.core.units import format_quantity
from mpverify.plans.building.effort import BY_HAND, Allowances
from mpverify.plans.building.readings import OFF_SCALE
from mpverify.plans.building.steps import SOAK
from mpverify.plans.matrix import ALL
from mpverify.plans.plan import Plan, Stage
from mpverify.plans.printing.blocks import (
    Block,
    Caution,
    Facts,
    Paragraph,
    Steps,
    facts,
    table,
)
from mpverify.plans.printing.overview import duration, omissions, overview
from mpverify.plans.printing.procedures import shared_notes, step_rows
from mpverify.plans.printing.schematic import board_sections
from mpverify.plans.runs import Danger, Equipment, Pace
from mpverify.render.text import counted

_MOST_NAMED: Final = 9
_TERMS: Final = (
    ("x", "The number of the string under test: on string 3, LEDx is LED3. After the last string comes the first."),
    ("Set, force", "Set drives an input. Force overrides a pin that the circuit drives, through its connection."),
    ("Levels", "Each is meant at the pin. Check it with a meter where a diode or a shunt is in the way."),
    ("Release", "Open the switch between the source and the pin."),
    ("Confirm", "If it is not so, the run did not start correctly. Mend the set-up, or leave the result blank."),
    ("PIN.frequency", "With PIN.duty, a square wave on that pin, between 0 V and its level."),
    ("SW_…", "Read from the switch pin: ACTIVE (a pulse in the last four periods), FREQ, DUTY, and ON (the on-time)."),
    ("≥ 6 ms", "Wait at least this long. Longer does no harm, so by hand you may take a shot of each step."),
    ("exactly 1 ms", "An instrument must time the step, to 0.1 %. Other steps of a supply may be slow."),
    ("soak", f"Wait until the package is at that temperature. Allow {SOAK} s."),
    ("Probe", "With too few channels, repeat the run on the same trigger. A source's own level needs no probe."),
    ("Filter", "Use a moving mean of this length, or high-resolution mode. It hides ripple, and briefer events too."),
    ("▸", "Move this lead for this set-up. One that no set-up lists is wired as the bench file says."),
    ("Typical", "What the model shows as the step ends. It is only a guide: “Pass if” decides."),
)


def front_matter(plan: Plan) -> dict[str, Iterable[Block]]:
    """Each section's blocks, under its heading."""
    is_full, has_bench = not plan.selection, bool(plan.selection and plan.selection.bench)
    has_steps = any(test.has_method for test in plan.tests)
    return {
        "Summary": overview(plan),
        "What this plan leaves out": omissions(plan),
        "Order of work": _stages(plan) if is_full else (),
        "Safety": _safety(plan),
        "Instruments": _instruments(plan) if has_steps and not has_bench else (),
        "Corners and samples": _corners(plan) if is_full else (),
        "Steps that every test shares": _shared(plan) if has_steps else (),
        "Recording and judging": _recording(plan),
        "The board": board_sections(plan),
    }


def _safety(plan: Plan) -> Iterator[Block]:
    yield from _ratings(plan)
    yield from _current_limits(plan)
    hazards = [(each, test.id) for test in plan.tests for each in test.hazards]
    if doubled := dict.fromkeys(each.subject for each, _ in hazards if each.danger is Danger.GENERATOR_LOAD):
        pins = ", ".join(doubled)
        yield Caution(f"Set each generator for a high-impedance load. Set for 50 Ω, it doubles {pins} past the rating.")
    tests: dict[str, list[str]] = {}
    for hazard, id in (each for each in hazards if each[0].danger is not Danger.GENERATOR_LOAD):
        tests.setdefault(hazard.text, []).append(id)
    rows = ((text, ", ".join(ids) if len(ids) < _MOST_NAMED else f"{len(ids)} tests") for text, ids in tests.items())
    yield table(("Danger", "In"), rows)


def _ratings(plan: Plan) -> Iterator[Block]:
    """A short plan gives only those of the pins that its steps drive."""
    if not plan.ratings:
        yield Caution("The spec states no ratings. Check every level against the datasheet before you apply it.")
        return
    exception = ", except where a thermal test warns of it" if any(test.warning for test in plan.tests) else ""
    yield Paragraph(f"No step sets a level past an absolute maximum{exception}. Sources must not overshoot.")
    alike: dict[tuple[str, str, str], list[str]] = {}
    for rated in (each for each in plan.ratings if each.used or not plan.selection):
        alike.setdefault((rated.kind, rated.extent, rated.used), []).append(rated.name)
    yield table(("Of", "Kind", "Rating", "The steps apply"), ((", ".join(names), *key) for key, names in alike.items()))


def _current_limits(plan: Plan) -> Iterator[Block]:
    highest: dict[str, float] = {}
    runs = (run for test in plan.tests for corner in test.corners for run in corner.runs)
    for each in {each for run in runs for each in run.hookups if each.control != plan.power.supply}:
        highest[each.control] = max(highest.get(each.control, 0.0), each.current_limit or 0.0)
    pins = {
        limit: [pin for pin in sorted(highest) if highest[pin] == limit] for limit in sorted({*highest.values()} - {0})
    }
    limits = "".join(
        f" Limit the source on {', '.join(own)} to {format_quantity(top, 'A')}." for top, own in pins.items()
    )
    where = "set-up" if plan.selection else "stage"
    known = any(stage.supply_limit for stage in plan.stages)
    supply = f"Each {where} gives the supply's." if known else "Limit the supply to twice what the board draws."
    yield Paragraph(f"Set every current limit before the first power-up. {supply}{limits}")


def _instruments(plan: Plan) -> Iterator[Block]:
    headers = ("Instrument", "For", "Range", "Speed", "Accuracy", "Current limit")
    yield table(headers, map(astuple, plan.instruments))


def _corners(plan: Plan) -> Iterator[Block]:
    scope = plan.stamp.scope
    chosen = (
        ", except that this plan sets its own supplies or temperatures" if scope.supplies or scope.temperatures else ""
    )
    yield Paragraph(
        f"Take {counted(scope.samples, 'unit')} from {'one lot' if scope.lots == 1 else f'each of {scope.lots} lots'}. "
        "Numbers are measured on every unit. A pass-or-fail test checks the design, so it takes the first unit of a "
        f"lot. Each test runs at the conditions that the datasheet states for it{chosen}."
    )


def _stages(plan: Plan) -> Iterator[Block]:
    yield Paragraph(
        "A stage is one temperature and one build of the board. Let a unit settle at the temperature, take it through "
        "all of the stage's tests, then load the next. "
        "Numbers in brackets are a test's corners, where the stage has only some of them."
    )
    corners = {test.id: len(test.corners) for test in plan.tests}

    def row(stage: Stage) -> Sequence[str]:
        visits = (
            visit.test + f" ({', '.join(map(str, visit.corners))})" * (len(visit.corners) < corners[visit.test])
            for visit in stage.visits
        )
        temperature = "" if stage.temperature is None else format_quantity(stage.temperature, "°C")
        return (
            str(stage.number),
            temperature + ", then past the rating" * stage.overstress,
            stage.board or "default",
            format_quantity(stage.supply_limit, "A") if stage.supply_limit else "",
            ", ".join(visits),
            f"{duration(stage.minutes)} by hand\n{duration(stage.automated_minutes)} automated",
        )

    yield table(("Stage", "Junction", "Build", "Supply limit", "Tests", "Time"), map(row, plan.stages))
    allowed = (
        f"{field.metadata['for']} {time:g} s" for time, field in zip(astuple(BY_HAND), fields(Allowances), strict=True)
    )
    yield Paragraph(f"Times are estimates. By hand they allow for: {'; '.join(allowed)}.")


def _shared(plan: Plan) -> Iterator[Block]:
    yield Paragraph(
        "Each run begins with the power off. Set the oscilloscope or the meter first. End each run with “Power down”, "
        "unless it gives an order of its own. Change the board or move a lead only when the power is off."
    )
    if plan.power_up:
        yield from (Paragraph("Power up", strong=True), Steps([*step_rows(plan.power_up)]))
    yield from (
        Paragraph("Power down, which also clears every latch", strong=True),
        Steps([*step_rows(plan.power_down)]),
    )
    yield from (Paragraph("Words in the steps", strong=True), Facts([*_terms(plan), *_temperatures(plan)]))
    if notes := [(f"Note {letter}", note) for note, letter in shared_notes(plan.tests).items()]:
        yield from (Paragraph("Notes that many tests share", strong=True), Facts(notes))


def _terms(plan: Plan) -> Iterator[tuple[str, str]]:
    """Without those for strings, a converter or forced pins where the part has none."""
    runs = [run for test in plan.tests for run in test.corners[0].runs]
    lacking = {
        "x": not any(string for run in runs for string in run.strings),
        "SW_…": not any(each.signal.startswith("SW_") for run in runs for each in run.probes),
        "soak": not any(wait.pace is Pace.SOAK for run in runs for wait in run.waits),
        "exactly 1 ms": not any(wait.pace is Pace.TIMED for run in runs for wait in run.waits),
        "PIN.frequency": not any(
            each.aspect.chops for run in runs for step in run.stimulus.all_steps for each in step.controls
        ),
        "Filter": not any(each.filter for run in runs for each in run.probes),
        "▸": not any(stage.setup and stage.setup.leads for stage in plan.stages[1:]),
        "Typical": not plan.modelled,
        "Release": not any(each.coupling for run in runs for each in run.hookups),
    }
    return (term for term in _TERMS if not lacking.get(term[0]))


def _temperatures(plan: Plan) -> Iterator[tuple[str, str]]:
    if any(Equipment.THERMAL_STREAM in test.equipment for test in plan.tests):
        rise = f"about {plan.self_heating:g} K on the model's default board" if plan.self_heating else "its own heat"
        yield (
            plan.power.junction,
            "Read a thermocouple on the package, and wait until it has stayed within 1 K for 10 s. While the unit "
            f"runs, its junction is hotter than that, by {rise}: allow for it. For 25 °C, the room will do.",
        )


def _recording(plan: Plan) -> Iterator[Block]:
    numbers = [test for test in plan.tests if test.reading.unit]
    observed = len(numbers) < len(plan.tests)
    shared = any(ALL in corner.entries for test in plan.tests for corner in test.corners)
    judge = command_line(["mpverify", "judge", plan.source])
    yield facts(
        ("Sheet", "The .xlsx and .csv forms of this plan have a row for each reading, in the order of the work."),
        ("A number", "Write it in the row's unit, or with its own, such as 5520 mV."),
        ("Off the scale", OFF_SCALE * any(test.reading.brief != test.reading.instruction for test in numbers)),
        ("A behaviour", "Write pass if every run passes, or else fail. Better than fail: late, or never." * observed),
        (
            "Several strings",
            "Where the sheet says all, make one entry, and name any string that fails in Notes." * shared,
        ),
        ("Not measured", "Leave the cell blank, also if the cause never came about. A blank is never a pass."),
        ("Uncertainty", "Half the width of the reading's interval, such as 0.01 or 0.5 %. A guard band needs it."),
        ("Operator, date", "On each row, or at least the first of each sitting. Write dates as 2026-01-31."),
        ("Instruments", "Give each one's model, serial number and calibration dates. The report carries them."),
        ("Unit, lot", "You may put serial numbers and lot codes in their place. Leave the Plan column as it is."),
        ("Verdicts", f"{judge} results.xlsx -o report.html"),
        ("From a capture", f"{judge} capture.csv --only TEST" * any(test.has_method for test in plan.tests)),
    )
