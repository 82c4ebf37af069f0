"""What a plan says before its tests: the fixture, the instruments, the order of work, and what all tests share."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Final

from attrs import astuple, fields

from mpverify.core.shell import command_line
from mpverify.core.units import format_quantity
from mpverify.plans.building.schedule import AUTOMATED, BY_HAND
from mpverify.plans.building.steps import SOAK, sentence
from mpverify.plans.fixture import PartKind
from mpverify.plans.plan import Plan, Stage, Variant
from mpverify.plans.printing.blocks import (
    Block,
    Caution,
    Facts,
    Paragraph,
    Schematic,
    Steps,
    facts,
    table,
)
from mpverify.plans.printing.procedures import first_tier
from mpverify.plans.runs import EquipmentTier
from mpverify.render.text import counted

_MOST_NAMED: Final = 9
_TIERS: Final = {
    EquipmentTier.BASIC: "A supply with spare channels, a generator, an oscilloscope, a meter and relays",
    EquipmentTier.FAST: "Also: MOSFET switches with a pattern generator, a pulse source, a fast supply",
    EquipmentTier.FULL: "Also: a source-measure unit, a current amplifier, a thermal stream",
    EquipmentTier.BESPOKE: "Also: a person who rewires the board, as the spec's own words say",
}
_TERMS: Final = (
    (
        "x",
        "The number of the string under test: on string 3, LEDx is LED3. After the last string, the next is the first.",
    ),
    ("Set, force", "Set drives an input. Force overrides a pin that the circuit drives, through its connection."),
    ("Levels", "Each is meant at the pin. Make up for the drop of a diode or a shunt by remote sense, or by meter."),
    ("Release", "Open the switch between the source and the pin."),
    ("Confirm", "If it is not so, the run did not start as it should. Mend the set-up, or leave the row blank."),
    ("PIN.frequency", "With PIN.duty: a square wave on that pin, between 0 V and its level."),
    ("SW_…", "Read from the switch pin: ACTIVE, a pulse in the last four periods; FREQ; DUTY; ON, the on-time."),
    ("At least", "Longer does no harm, and a step with no time needs no wait. By hand, take a shot of each step."),
    ("Exactly", "An instrument must time it, to 0.1 %, from this step's edge to the next one's."),
    ("Supply steps", "Unless they are timed, they may be slow: the model ramps them over 1 ms."),
    ("Probe", "With fewer channels than signals, repeat the run on the same trigger until you have seen them all."),
    ("Typical", "What the model's typical die shows as the step ends. It is a guide: “Pass if” decides."),
)


def summary(plan: Plan) -> str:
    scope = plan.stamp.scope
    units = counted(max(test.samples for test in plan.tests) * scope.lots, "unit")
    return (
        f"{counted(len(plan.tests), 'test')} in {counted(len(plan.stages), 'stage')} on {units}; "
        f"{counted(plan.entries, 'reading')}; about {duration(plan.minutes)} by hand, "
        f"or {duration(plan.automated_minutes)} automated"
    )


def front_matter(plan: Plan) -> dict[str, Iterable[Block]]:
    """Each section's blocks, under its heading."""
    return {
        "Summary": _summary(plan),
        "What this plan leaves out": _omissions(plan),
        "Ratings and hazards": _ratings(plan),
        "Fixture": _fixture(plan),
        "Board values": _board(plan),
        "Connections": [table(("Pin or fault", "Default", "Connection"), map(astuple, plan.pins))],
        "Equipment tiers": _tiers(plan),
        "Instruments": _instruments(plan),
        "Corners and samples": _corners(plan),
        "Order of work": _stages(plan),
        "Steps that every test shares": _shared(plan),
        "Recording and judging": _recording(plan),
    }


def _summary(plan: Plan) -> Iterator[Block]:
    only = plan.stamp.scope.only
    covered = f"Only {', '.join(only)}" if only else "Every requirement and every limit row of the spec"
    if plan.first_day:
        covered = "One row of each test that a supply, a generator, an oscilloscope and a meter can run"
    yield facts(
        ("Part", ", ".join(filter(None, (plan.part, plan.title)))),
        ("Spec fingerprint", plan.stamp.fingerprint),
        ("Covers", covered),
        ("Work", sentence(summary(plan))),
        ("Typed in", f"By hand, every reading. With mpverify run and every instrument, {plan.typed_entries:,}."),
        ("Decision rule", sentence(plan.decision_rule)),
    )
    yield Paragraph(
        "Build the board, connect the instruments, and go through the stages in “Order of work”. Each stage names "
        "its tests, and each test gives its steps and what to write in the results sheet."
    )
    if plan.modelled:
        yield Paragraph(
            "Expected values and waveforms come from a model of the part. They are no evidence about silicon."
        )
    if hot := [test.id for test in plan.tests if test.warning]:
        yield Caution(
            f"The junction goes past its absolute maximum temperature in {', '.join(hot)}. That work comes last."
        )


def _omissions(plan: Plan) -> Iterator[Block]:
    if not plan.first_day:
        return
    yield Paragraph(
        "Each test is run at one corner and on one string. Where the full plan has more, judge reports those readings "
        "as missing: the test can fail today, but is INCONCLUSIVE until they are in. This shows that a unit is alive "
        "and near its datasheet. It does not show compliance."
    )
    reasons: dict[str, list[str]] = {}
    for each in plan.omissions:
        reasons.setdefault(sentence(each.reason), []).append(each.test)
    yield table(("Left out because", "Tests"), ((reason, ", ".join(ids)) for reason, ids in reasons.items()))


def _ratings(plan: Plan) -> Iterator[Block]:
    if plan.ratings:
        yield from _rated(plan)
    else:
        yield Caution("The spec states no ratings. Check every level against the datasheet before you apply it.")
    tests: dict[str, list[str]] = {}
    for test in plan.tests:
        for hazard in test.hazards:
            tests.setdefault(hazard.text, []).append(test.id)
    rows = ((text, ", ".join(ids) if len(ids) < _MOST_NAMED else f"{len(ids)} tests") for text, ids in tests.items())
    yield table(("Hazard", "In"), rows)


def _rated(plan: Plan) -> Iterator[Block]:
    exception = ", except where a thermal test warns of it" if any(test.warning for test in plan.tests) else ""
    yield Paragraph(
        f"No step sets a level past an absolute maximum{exception}. Some reach one, so sources must not overshoot. "
        "Set the current limits under “Instruments” before the first power-up."
    )
    alike: dict[tuple[str, str, str], list[str]] = {}
    for rated in plan.ratings:
        alike.setdefault((rated.kind, rated.extent, rated.used), []).append(rated.name)
    yield table(("Of", "Kind", "Rating", "The steps apply"), ((", ".join(names), *key) for key, names in alike.items()))


def _fixture(plan: Plan) -> Iterator[Block]:
    builds = [board for board in dict.fromkeys(stage.board for stage in plan.stages) if board]
    others = f" No selector can make these changes, which need builds of their own: {'; '.join(builds)}."
    yield Paragraph(
        "One board serves the plan: the datasheet's application circuit, with the parts below. Blue names are nets. "
        f"Where a part has several values, the first is the default.{others if builds else ''}"
    )
    yield Schematic(plan.fixture)
    rows = (
        (part.reference, part.name, " / ".join(part.values), str(part.count), sentence(part.purpose))
        for part in sorted(plan.fixture.parts, key=lambda part: list(PartKind).index(part.kind))
    )
    yield table(("Part", "For", "Value", "Count", "What it is"), rows)


def _tiers(plan: Plan) -> Iterator[Block]:
    def row(tier: EquipmentTier) -> Sequence[str]:
        whole, begun = (sum(of(test) is tier for test in plan.tests) for of in (lambda test: test.tier, first_tier))
        return tier.value, _TIERS[tier], str(whole), str(begun)

    rows = [each for each in map(row, EquipmentTier) if each[2:] != ("0", "0")]
    yield table(("Tier", "What it needs", "Tests", "Counting only a test's plain runs at its first corner"), rows)


def _board(plan: Plan) -> Iterator[Block]:
    if plan.components:
        yield Paragraph("These are the default board's. A test lists only the values that it changes.")
        yield table(("Name", "Value", "What it is"), map(astuple, plan.components))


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
    matrix: dict[tuple[str, str], list[str]] = {}
    for test in plan.tests:
        key = _levels(test.corners, plan.power.supply, "V"), _levels(test.corners, plan.power.junction, "°C")
        matrix.setdefault(key, []).append(test.id)
    yield table(
        (f"Supply, {plan.power.supply}", f"Junction, {plan.power.junction}", "Tests"),
        ((*k, ", ".join(ids)) for k, ids in matrix.items()),
    )


def _levels(corners: Iterable[Variant], name: str, unit: str) -> str:
    levels = {level for corner in corners if (level := corner.settings.get(name)) is not None}
    return ", ".join(format_quantity(level, unit) for level in sorted(levels))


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
    yield Paragraph(f"Times are estimates, from {SOAK} s for each step of temperature and these allowances.")
    allowances = zip(astuple(BY_HAND), astuple(AUTOMATED), fields(type(BY_HAND)), strict=True)
    rows = ((field.metadata["for"], f"{by_hand:g} s", f"{automated:g} s") for by_hand, automated, field in allowances)
    yield table(("For", "By hand", "Automated"), rows)


def _shared(plan: Plan) -> Iterator[Block]:
    if plan.power_up:
        yield from (Paragraph("Power up", strong=True), Steps(plan.power_up))
    yield from (Paragraph("Power down, which also clears every latch", strong=True), Steps(plan.power_down))
    yield from (Paragraph("Words in the steps", strong=True), Facts([*_terms(plan), *_temperatures(plan)]))


def _terms(plan: Plan) -> Iterator[tuple[str, str]]:
    """Without those for strings, a converter or forced pins where the part has none."""
    runs = [run for test in plan.tests for run in test.corners[0].runs]
    lacking = {
        "x": not any(string for run in runs for string in run.strings),
        "SW_…": not any(each.signal.startswith("SW_") for run in runs for each in run.probes),
        "Release": not any(each.coupling for run in runs for each in run.hookups),
    }
    return (term for term in _TERMS if not lacking.get(term[0]))


def _temperatures(plan: Plan) -> Iterator[tuple[str, str]]:
    if any(plan.power.junction in test.corners[0].settings for test in plan.tests):
        rise = f"about {plan.self_heating:g} K on the model's default board" if plan.self_heating else "its own heat"
        yield (
            plan.power.junction,
            "Read a thermocouple on the package, and wait until it has stayed within 1 K for 10 s. While the unit "
            f"runs, its junction is hotter than that, by {rise}: allow for it. For 25 °C, the room will do.",
        )


def _recording(plan: Plan) -> Iterator[Block]:
    judge = command_line(["mpverify", "judge", plan.source])
    yield facts(
        ("Sheet", "The .xlsx and .csv forms of this plan have a row for each reading, in the order of the work."),
        (
            "Reading",
            "A number in the row's unit, or with its own, such as 5520 mV; or pass or fail, where the row says so.",
        ),
        ("Not measured", "Leave the cell blank. A blank never counts as zero or as a pass."),
        ("Uncertainty", "Half the width of the reading's interval, such as 0.01 or 0.5 %. A guard band needs it."),
        ("Operator, date", "On each row, or at least the first of each sitting. Write dates as 2026-01-31."),
        ("Instruments", "Give each one's model, serial number and calibration dates. The report carries them."),
        ("Unit, lot", "You may put serial numbers and lot codes in their place. Leave the Plan column as it is."),
        ("Verdicts", f"{judge} results.xlsx -o report.html"),
        ("From a capture", f"{judge} capture.csv --only TEST"),
    )


def duration(minutes: int) -> str:
    return f"{minutes} min" if minutes < 90 else f"{minutes / 60:.1f} h" if minutes < 600 else f"{minutes / 60:,.0f} h"
