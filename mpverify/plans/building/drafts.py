"""One test in words: the steps of its first row, and for each other row what differs from those."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import groupby, takewhile

from attrs import evolve, frozen

from mpverify.core.steps import Role
from mpverify.core.units import format_quantity, format_time
from mpverify.language.readback import describe
from mpverify.language.records import blank_result
from mpverify.language.tree import Across, Kind, Quantified, Spec
from mpverify.plans.board.safety import thermal_warning
from mpverify.plans.board.words import tying
from mpverify.plans.building.boards import board_changes, describe_values
from mpverify.plans.building.expectation import Expectation, cautions, expect
from mpverify.plans.building.hookups import highest
from mpverify.plans.building.readings import criterion, reading_of
from mpverify.plans.building.rows import Row, RowMaker
from mpverify.plans.building.steps import ROOM, sentence, soaks
from mpverify.plans.building.unmodelled import questions
from mpverify.plans.building.wording import StepText, Wording
from mpverify.plans.plan import Instruction, PlannedRun, PlannedTest, Variant
from mpverify.plans.runs import Equipment
from mpverify.stimulus.lab import LabCase
from mpverify.stimulus.wording import declaration, unit_of_control


@frozen
class _Text:
    """A row in words."""

    sequences: tuple[PlannedRun, ...]
    numbers: tuple[Mapping[int, int], ...]
    """For each run, the number by which each of its steps is printed."""
    criterion: str

    def differences(self, printed: "_Text") -> Iterator[str]:
        """From as many of the printed runs as this has: the further ones are made only once."""
        for number, run in enumerate(self.sequences):
            usual = printed.sequences[number] if printed.sequences[number:] else None
            changes = [*_changed_steps(run.steps, usual.steps if usual else ())]
            changes += [f"Reading: {' '.join(settings)}"] if (settings := run.settings_unlike(usual)) else []
            yield from (f"Run {number + 1}, {x[0].lower()}{x[1:]}" if printed.sequences[1:] else x for x in changes)
        if self.criterion != printed.criterion:
            yield f"Pass if: {self.criterion}"


def _changed_steps(own: Sequence[Instruction], usual: Sequence[Instruction]) -> Iterator[str]:
    if len(own) != len(usual):
        yield "These steps replace the printed ones."
        yield from (f"Step {step.number}: {step.action}" for step in own)
        return
    for step, other in zip(own, usual, strict=True):
        if step.do != other.do:
            yield f"Step {step.number}: {step.action}"
        elif step.hold != other.hold:
            yield f"Step {step.number}: hold {step.hold or 'not at all'}."


def _setting(spec: Spec, name: str, level: float | None) -> str:
    return f"{name} = {'open' if level is None else format_quantity(level, unit_of_control(spec, name))}"


def _unreleased(lab: LabCase) -> int:
    """How long a run goes on from its cause before it releases the latch."""
    steps = lab.case.stimulus.all_steps[lab.cause :] if lab.cause is not None else ()
    return sum(step.duration for step in takewhile(lambda step: step.role is not Role.RELEASE, steps))


class Draft:
    """One test of a plan, with the `rows` that the plan takes of it. `power_up` is the usual one, in words."""

    def __init__(
        self, maker: RowMaker, rows: Sequence[Row], power_up: Sequence[StepText], *, is_short: bool = False
    ) -> None:
        self.maker, self.item, self.procedure, self.rows = maker, maker.item, maker.procedure, rows
        self.printed = rows[0]
        self._power_up, self._is_short = power_up, is_short
        self._corners = [list(alike) for _, alike in groupby(rows, lambda row: row.corner.number)]
        first = self.printed.corner.settings
        self._varying = {name for row in rows for name in first if row.corner.settings[name] != first[name]}
        strings = {row.bench.string for row in rows}
        self._says_x = len(strings) > 1 if is_short else maker.assignment.repeated
        """The string under test is called x, and not by its number."""
        of_all = any(isinstance(node, Quantified | Across) for node in self.item.test.nodes)
        self._string = self.printed.bench.string if is_short and not (self._says_x or of_all) else None
        """The one string that is tested, if the words can name it."""

    def corner_of(self, row: Row) -> int:
        """The place of a row's corner among those of this test, from 1."""
        return next(number for number, rows in enumerate(self._corners, 1) if rows[0].corner is row.corner)

    @cached_property
    def faults(self) -> dict[str, str]:
        """Each fault that the steps use, and how it is applied. A forced pin's connection is one of the steps."""
        controls = {each.control for row in self.rows for run in row.lab_runs for each in run.hookups}
        used = (declaration(self.procedure.spec, control) for control in controls)
        return dict(sorted({each.name: each.how for each in used if each and each.role == "fault"}.items()))

    @cached_property
    def test(self) -> PlannedTest:
        spec, item, bench = self.procedure.spec, self.item, self.printed.bench
        stated, runs = blank_result(spec, item, "bench"), [run for row in self.rows for run in row.lab_runs]
        stimuli = (each.lab.case.stimulus for rows in self._corners for each in rows[0].runs)
        asked = reading_of(self.procedure, bench, [each.run for each in self.printed.runs])
        return PlannedTest(
            id=item.id,
            fingerprint=stated.fingerprint,
            title=item.title,
            source=stated.source,
            priority=self.maker.priority,
            statement="" if item.test.kind is Kind.IN_LAB else item.text,
            has_method=item.test.kind is not Kind.NO_METHOD,
            board=describe_values(spec, board_changes(bench)) * (item.test.kind is not Kind.NO_METHOD),
            wiring=tuple(self._wiring()),
            fixture=tuple(f"{name}: {sentence(how or 'as the spec says')}" for name, how in self.faults.items()),
            repeat=self._repeat(),
            warning=thermal_warning(spec, item, stimuli),
            sequences=tuple(map(self._illustrated, range(len(self.printed.runs)))),
            reading=evolve(asked, brief=self._wording(self.printed).on_string(asked.brief, self._string)),
            criterion=self._text.criterion,
            latch=self._latch(),
            sign_of_life=self._alive_in_words(),
            notes=tuple(self._notes()),
            assumptions=item.assuming,
            corners=tuple(map(self._variant, self._corners)),
            samples=self.maker.assignment.samples,
            tier=highest(run.tier for run in runs),
            equipment=tuple(each for each in Equipment if any(each in run.equipment for run in runs)),
            hazards=tuple(dict.fromkeys(hazard for run in runs for hazard in run.hazards)),
            catches=tuple(defect for seen in self._expectations for defect in seen.catches),
        )

    @cached_property
    def _text(self) -> _Text:
        return self._worded(self.printed)

    @cached_property
    def _expectations(self) -> list[Expectation]:
        rig, row, found = self.maker.rig, self.printed, list[Expectation]()
        if rig and not self.maker.underivable:
            for each, trial, numbers in zip(row.runs, row.trials(), self._text.numbers, strict=True):
                caught = [defect for seen in found for defect in seen.catches]
                found.append(
                    expect(rig, self.procedure, trial, self._wording(row), each.lab, each.run, numbers, caught)
                )
        return found

    def _wording(self, row: Row) -> Wording:
        return Wording(row.bench, self._varying, self._says_x)

    def _alive_in_words(self) -> str:
        for row in self.rows:
            if life := row.sign_of_life:
                lines = self._wording(row).lines(life, ())[:-1]
                steps = [
                    line.action for line in lines if not line.steps or line.steps.start > life.confirmations[0].step
                ]
                return " ".join(["A dead unit would pass. So also power up at the default conditions.", *steps])
        return ""

    def _worded(self, row: Row) -> _Text:
        wording, sequences, numbers = self._wording(row), [], []
        for each in row.runs:
            ties = each.run.powering.ties  # those of the first run are told with the corner
            untied = evolve(each.run, powering=evolve(each.run.powering, ties=ties * (each is not row.runs[0])))
            *made, down = wording.lines(untied, self._power_up)
            lines = list(enumerate(made if down is wording.USUAL_POWER_DOWN else (*made, down), 1))
            numbers.append({step: number for number, line in lines for step in line.steps})
            steps = tuple(
                evolve(line, do=wording.on_string(line.do, self._string)).numbered(number) for number, line in lines
            )
            settings = tuple(wording.settings(each.run, numbers[-1]))
            sequences.append(PlannedRun(each.run.purpose, steps, settings, once=each.lab.further))
        return _Text(
            tuple(sequences), tuple(numbers), wording.on_string(criterion(self.procedure, row.bench), self._string)
        )

    def _illustrated(self, index: int) -> PlannedRun:
        sequence = self._text.sequences[index]
        if not self._expectations:
            return sequence
        seen = self._expectations[index]
        steps = tuple(evolve(step, expected=seen.endings.get(step.number, "")) for step in sequence.steps)
        return evolve(sequence, steps=steps, waveform=seen.waveform)

    def _variant(self, rows: Sequence[Row]) -> Variant:
        """Strings are worded alike unless the first and the last differ, as when a rule names one by its number."""
        first, spec, strings = rows[0], self.procedure.spec, tuple(row.entry for row in rows)
        text = self._text if first is self.printed else self._worded(first)
        differences = [*map(tying, first.runs[0].run.powering.ties), *text.differences(self._text)]
        if self._says_x and rows[1:] and any(self._worded(rows[-1]).differences(text)):
            for row in rows[1:]:
                differences += [f"On string {row.bench.string}: {x}" for x in self._worded(row).differences(text)]
        if (board := board_changes(first.bench)) != board_changes(self.printed.bench):
            differences.insert(0, f"Board: {describe_values(spec, board) or 'the default'}.")
        levels = first.corner.settings
        named = [name for name in first.corner.named if (name, levels[name]) != (spec.power.junction, ROOM)]
        if self.item.test.kind is Kind.NO_METHOD:  # it has no steps that would set its conditions
            named = [*dict.fromkeys([*named, *(each.name for each in self.item.conditions.settings)])]
        return Variant(
            label=first.corner.label,
            conditions=tuple(_setting(spec, name, levels[name]) for name in named),
            calls_it_x=(self._string is None and self.item.test.per_string) or self._says_x,
            settings=levels,
            strings=strings,
            entries=strings if self._is_short else first.corner.entries,
            differences=tuple(differences),
            string=first.bench.string,
            stimuli=tuple(each.lab.case.stimulus for each in first.runs),
            selectors=first.selectors,
            runs=tuple(run for row in rows for run in row.lab_runs),
        )

    def _wiring(self) -> Iterator[str]:
        """The words of each set-up. One that applies a fault or forces a pin is left to the steps, which time that."""
        for setup in self.item.conditions.setups:
            signals = (declaration(self.procedure.spec, setting.name) for setting in setup.settings)
            if setup.wiring and not any(signal and signal.role in ("fault", "forced") for signal in signals):
                yield sentence(setup.wiring)

    def _repeat(self) -> str:
        if self._is_short:
            watched = self.printed.runs[0].run.watched
            few = " and one other" * (len(watched) > 1) if self._says_x else ""
            named = (
                "string x" if self._says_x else f"string{'s' * (len(watched) > 1)} {' and '.join(map(str, watched))}"
            )
            return f"Watch only {named}{few}, in place of every string." if watched else ""
        if self._says_x:
            return "One run for each string."
        if not self.item.test.per_string:
            return ""
        entries = "make one entry for them all" if self.item.test.rule else "make an entry for each"
        return f"Watch every string, and {entries}."

    def _latch(self) -> str:
        bench, release = self.printed.bench, self.item.test.release
        if release is None:
            return ""
        words = f"It clears when {describe(release, None, bench.settings, bench.spec)}, and on power-down."
        if longest := max(_unreleased(each.lab) for each in self.printed.runs):
            words += f" It is watched for {format_time(longest, 2)} from its cause: a later lapse is not seen."
        return words

    def _notes(self) -> Iterator[str]:
        maker, spec, runs = self.maker, self.procedure.spec, self.printed.runs
        if maker.underivable:
            yield f"No steps could be derived: {maker.underivable}."
        elif maker.rig:
            yield from cautions(maker.rig, self.procedure, self._expectations)
        elif self.item.test.subject:
            yield f"No model has run these steps ({maker.obstacle}). Check that they bring the case about."
        if not maker.part.rig:
            yield from questions(spec, self.item.test, [each.run for each in runs])
        if all(each.seen.passes_dead for each in runs) and not self.printed.sign_of_life:
            yield "A dead unit would pass, and the model shows no sign of life to tell it by."
        if self.item.test.rule and any(soaks(spec, each.lab.case.stimulus) for each in runs if not each.lab.further):
            yield "A bench cannot time a response from a temperature. Judge the state once the junction has settled."
        yield from (f"The plan's corners leave out the ends of {setting}." for setting in maker.assignment.narrowed)
        yield from (f"The plan's corners go beyond the stated {setting}." for setting in maker.assignment.exceeded)
