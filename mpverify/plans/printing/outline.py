"""What a plan says and in what order, as blocks of plain text that each format only has to lay out."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import Final, TypeAlias

from attrs import astuple, fields, frozen

from mpverify.core.results import Waveform
from mpverify.core.shell import command_line
from mpverify.core.units import format_quantity
from mpverify.plans.building.schedule import AUTOMATED, BY_HAND
from mpverify.plans.building.steps import SOAK, sentence
from mpverify.plans.plan import Instruction, Plan, PlannedTest, Stage, Variant
from mpverify.render.text import counted


@frozen
class Paragraph:
    text: str
    strong: bool = False


@frozen
class Caution:
    text: str


@frozen
class Facts:
    rows: Sequence[tuple[str, str]]


@frozen
class Table:
    """A cell may have several lines."""

    headers: Sequence[str]
    rows: Sequence[Sequence[str]]


@frozen
class Steps:
    steps: Sequence[Instruction]


@frozen
class Picture:
    waveform: Waveform
    caption: str


Block: TypeAlias = Paragraph | Caution | Facts | Table | Steps | Picture


@frozen
class Section:
    heading: str
    blocks: Sequence[Block]
    id: str = ""
    """A test's."""


@frozen
class Outline:
    title: str
    front: Sequence[Section]
    groups: Sequence[tuple[str, Sequence[Section]]]
    """The tests, under the board that they start on."""
    back: Sequence[Section]


_TERMS: Final = (
    ("x", "The number of the string under test: on string 3, LEDx is LED3. “Every other” means all but that one."),
    ("Set, force", "Set drives an input. Force overrides a pin that the circuit drives, as the test's fixture says."),
    ("Release", "Disconnect the source from the pin, and reconnect whatever the fixture took off it."),
    ("PIN.frequency", "With PIN.duty: a square wave on that pin, between 0 V and its level."),
    ("SW_…", "Read from the switch pin: ACTIVE, a pulse in the last four periods; FREQ; DUTY; ON, the on-time."),
    ("Times", "Steps follow without a gap, so program them as one list, timed to 0.1 %. Arm the oscilloscope first."),
    ("Probe", "With fewer channels than signals, repeat the run on the same trigger until you have seen them all."),
    ("Typical", "What the model's typical die shows as the step ends. It is a guide: “Pass if” decides."),
)


def summary(plan: Plan) -> str:
    scope = plan.stamp.scope
    units = counted(max(test.samples for test in plan.tests) * scope.lots, "unit")
    return (
        f"{counted(len(plan.tests), 'test')} in {counted(len(plan.stages), 'stage')} on {units}; "
        f"{counted(plan.entries, 'reading')}; about {_duration(plan.minutes)} by hand, "
        f"or {_duration(plan.automated_minutes)} automated"
    )


def outline(plan: Plan) -> Outline:
    front = {
        "Summary": _summary(plan),
        "Ratings": _ratings(plan),
        "Board": _board(plan),
        "Connections": [_table(("Pin or fault", "Default", "Connection"), map(astuple, plan.pins))],
        "Instruments": _instruments(plan),
        "Corners and samples": _corners(plan),
        "Order of work": _stages(plan),
        "Steps that every test shares": _shared(plan),
        "Recording and judging": _recording(plan),
    }
    back = {
        "Assumptions": [_table(("Name", "What the datasheet leaves open"), ((n.id, n.text) for n in plan.assumptions))]
    }
    groups = [
        (heading, [_test(plan, test) for test in tests]) for heading, tests in groupby(plan.tests, key=_group_heading)
    ]
    return Outline(f"Test plan: {plan.part}", _sections(front.items()), groups, _sections(back.items()))


def _sections(contents: Iterable[tuple[str, Iterable[Block]]]) -> list[Section]:
    """Without the empty ones."""
    kept = ((heading, [b for b in blocks if not isinstance(b, Table) or b.rows]) for heading, blocks in contents)
    return [Section(heading, blocks) for heading, blocks in kept if blocks]


def _table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> Table:
    """Without the columns that are empty throughout."""
    rows = list(rows)
    used = [column for column in range(len(headers)) if any(row[column] for row in rows)]
    return Table([headers[column] for column in used], [[row[column] for column in used] for row in rows])


def _facts(*rows: tuple[str, str]) -> Facts:
    return Facts([row for row in rows if row[1]])


def _summary(plan: Plan) -> Iterator[Block]:
    only = plan.stamp.scope.only
    yield _facts(
        ("Part", ", ".join(filter(None, (plan.part, plan.title)))),
        ("Spec fingerprint", plan.stamp.fingerprint),
        ("Covers", f"Only {', '.join(only)}" if only else "Every requirement and every limit row of the spec"),
        ("Work", sentence(summary(plan))),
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


def _ratings(plan: Plan) -> Iterator[Block]:
    if not plan.ratings:
        yield Caution("The spec states no ratings. Check every level against the datasheet before you apply it.")
        return
    exception = ", except where a thermal test warns of it" if any(test.warning for test in plan.tests) else ""
    yield Paragraph(
        f"No step sets a level past an absolute maximum{exception}. Some reach one, so sources must not overshoot. "
        "Set the current limits under “Instruments” before the first power-up."
    )
    alike: dict[tuple[str, str, str], list[str]] = {}
    for rated in plan.ratings:
        alike.setdefault((rated.kind, rated.extent, rated.used), []).append(rated.name)
    yield _table(
        ("Of", "Kind", "Rating", "The steps apply"), ((", ".join(names), *key) for key, names in alike.items())
    )


def _board(plan: Plan) -> Iterator[Block]:
    if plan.components:
        yield Paragraph(
            "The default board is the datasheet's application circuit with these values, and a socket for the unit. "
            "A stage lists only the values that it changes."
        )
        yield _table(("Name", "Value", "What it is"), map(astuple, plan.components))


def _instruments(plan: Plan) -> Iterator[Block]:
    headers = ("Instrument", "For", "Range", "Speed", "Accuracy", "Current limit")
    yield _table(headers, map(astuple, plan.instruments))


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
    yield _table(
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
            f"{_duration(stage.minutes)} by hand\n{_duration(stage.automated_minutes)} automated",
        )

    yield _table(("Stage", "Junction", "Build", "Supply limit", "Tests", "Time"), map(row, plan.stages))
    yield Paragraph(f"Times are estimates, from {SOAK} s for each step of temperature and these allowances.")
    allowances = zip(astuple(BY_HAND), astuple(AUTOMATED), fields(type(BY_HAND)), strict=True)
    rows = ((field.metadata["for"], f"{by_hand:g} s", f"{automated:g} s") for by_hand, automated, field in allowances)
    yield _table(("For", "By hand", "Automated"), rows)


def _shared(plan: Plan) -> Iterator[Block]:
    if plan.power_up:
        yield from (Paragraph("Power up", strong=True), Steps(plan.power_up))
    yield from (Paragraph("Power down, which also clears every latch", strong=True), Steps(plan.power_down))
    yield from (Paragraph("Words in the steps", strong=True), Facts(_TERMS))


def _recording(plan: Plan) -> Iterator[Block]:
    judge = command_line(["mpverify", "judge", plan.source])
    yield _facts(
        ("Sheet", "The .xlsx and .csv forms of this plan have a row for each reading, in the order of the work."),
        (
            "Reading",
            "A number in the row's unit, or with its own, such as 5520 mV; or pass or fail, where the row says so.",
        ),
        ("Not measured", "Leave the cell blank. A blank never counts as zero or as a pass."),
        ("Uncertainty", "Half the width of the reading's interval, such as 0.01 or 0.5 %. A guard band needs it."),
        ("Unit, lot", "You may put serial numbers and lot codes in their place. Leave the Plan column as it is."),
        ("Verdicts", f"{judge} results.xlsx -o report.html"),
        ("From a capture", f"{judge} capture.csv --only TEST"),
    )


def _group_heading(test: PlannedTest) -> str:
    board = f"the board with {test.board}" if test.board else "the default board"
    return f"{'Last: thermal tests' if test.warning else 'Tests'} on {board}"


def _test(plan: Plan, test: PlannedTest) -> Section:
    scope, reading, first = plan.stamp.scope, test.reading, test.corners[0]
    alone = len(test.corners) == 1 and not first.differences
    strings = _strings(first) if alone and first.strings[0].isdecimal() else ""
    blocks: list[Block] = [Caution(test.warning)] if test.warning else []
    blocks += [
        _facts(
            ("Datasheet", test.source),
            ("Requirement", test.statement),
            (
                "Set-up",
                " ".join([sentence(f"board with {test.board}" if test.board else "default board"), *test.wiring]),
            ),
            ("Fixture", "\n".join(test.fixture)),
            ("Corner", first.label if alone else ""),
            ("Strings", f"{strings}. {test.repeat}" if strings else test.repeat),
            ("Units", f"{test.samples}{' from each lot' * (scope.lots > 1)}"),
        )
    ]
    if not alone:
        rows = ((str(n), c.label, _strings(c), "\n".join(c.differences)) for n, c in enumerate(test.corners, 1))
        blocks.append(_table(("Corner", "Conditions", "Strings", "What differs from the steps below"), rows))
    for number, sequence in enumerate(test.sequences, 1):
        if len(test.sequences) > 1:
            blocks.append(Paragraph(f"Run {number}: {sequence.purpose}", strong=True))
        blocks.append(Steps(sequence.steps))
        if sequence.oscilloscope:
            blocks.append(_facts(("Reading", sequence.oscilloscope)))
        if sequence.waveform:
            place = [first.label, f"string {first.string}" if first.string else ""]
            blocks.append(Picture(sequence.waveform, ", ".join(["Expected, from the model", *filter(None, place)])))
    bounds = (("Resolution {}.", reading.resolution), ("Uncertainty at most ±{}.", reading.uncertainty))
    figures = [words.format(format_quantity(value, reading.unit)) for words, value in bounds if value]
    closing = _facts(
        ("Pass if", test.criterion),
        ("Record", " ".join([reading.instruction, *figures])),
        ("Latch", test.latch),
        ("Assumes", ", ".join(test.assumptions)),
        ("Note", "\n".join(test.notes)),
    )
    return Section(f"{test.id}: {test.title}" if test.title else test.id, [*blocks, closing], test.id)


def _strings(corner: Variant) -> str:
    return f"{corner.strings[0]} to {corner.strings[-1]}" if len(corner.strings) > 2 else ", ".join(corner.strings)


def _duration(minutes: int) -> str:
    return f"{minutes} min" if minutes < 90 else f"{minutes / 60:.1f} h" if minutes < 600 else f"{minutes / 60:,.0f} h"
