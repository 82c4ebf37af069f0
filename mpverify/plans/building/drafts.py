"""One requirement or row as a test: its procedure's lab cases in words, at the first corner and then by difference."""

from collections.abc import Collection, Iterator
from functools import cached_property

from attrs import evolve, frozen

from mpverify.checking.rig import Rig
from mpverify.core.diagnostics import InputError
from mpverify.core.steps import Stimulus
from mpverify.core.units import format_quantity
from mpverify.language.readback import describe, describe_setting
from mpverify.language.records import blank_result
from mpverify.language.tree import InLab, Limit, LimitRef, Spec, When, walk
from mpverify.plans.building import oscilloscope
from mpverify.plans.building.expectation import Expectation, cautions, expect
from mpverify.plans.building.ratings import thermal_warning
from mpverify.plans.building.readings import criterion, reading_of
from mpverify.plans.building.steps import POWER_DOWN, StepText, Wording, all_steps, changes_of, sentence, soaks
from mpverify.plans.matrix import Assignment, Corner, lab_cases
from mpverify.plans.plan import Instruction, PlannedRun, PlannedTest, Variant
from mpverify.stimulus import Bench, Case, Procedure, Settings
from mpverify.stimulus.corners import nominal
from mpverify.stimulus.wording import declaration

TEST_TIMES = ("T_SETTLE", "T_WATCH")


def board_changes(bench: Bench) -> str:
    """How the station's board differs from the default one."""
    spec = bench.spec
    usual = nominal(spec.settings, spec)
    fitted = ((name, value) for name, value in bench.stimulus((), ()).board if name not in TEST_TIMES)
    changed = [(name, value) for name, value in fitted if name in usual and value != usual[name]]
    return ", ".join(describe_setting(evolve(spec.settings[name], low=value, high=value)) for name, value in changed)


@frozen
class Script:
    """A test's words at one station."""

    wording: Wording
    cases: tuple[Case, ...]
    sequences: tuple[PlannedRun, ...]
    starts: tuple[int, ...]
    """The number of each sequence's first recorded step."""
    criterion: str

    @property
    def stimuli(self) -> tuple[Stimulus, ...]:
        return tuple(case.stimulus for case in self.cases)

    @property
    def statements(self) -> dict[str, str]:
        """All that could differ at another station, by what a reader would call it."""
        found: dict[str, str] = {}
        for run, sequence in enumerate(self.sequences, 1):
            found |= {f"Step {step.number}": step.action for step in sequence.steps}
            found[f"Oscilloscope, run {run}" if len(self.sequences) > 1 else "Oscilloscope"] = sequence.oscilloscope
        return {**found, "Pass if": self.criterion}

    def differences(self, printed: "Script") -> list[str]:
        own, usual = self.statements, printed.statements
        if own.keys() != usual.keys():
            return ["These steps replace the printed ones.", *(f"{name}: {text}" for name, text in own.items() if text)]
        return [f"{name}: {text}" for name, text in own.items() if text != usual[name]]


class Draft:
    """A test in the making, with what the schedule and the list of instruments need to know of it."""

    def __init__(self, spec: Spec, rig: Rig | None, assignment: Assignment, power_up: Collection[str]) -> None:
        self.item = assignment.item
        self.assignment = assignment
        self._power_up = power_up
        self._obstacle = rig.obstacle(self.item) if rig else "the spec has no model"
        self.rig = None if self._obstacle else rig
        """None unless the model can run this test."""
        self.procedure = (
            self.rig.procedure(self.item) if self.rig else Procedure(spec, self.item, rig.settled if rig else None)
        )
        self._switching = rig.settled.levels.get(oscilloscope.SWITCH_FREQUENCY, 0.0) if rig else 0.0
        self._underivable = ""
        first = assignment.corners[0].settings
        self._varying = {name for c in assignment.corners for name in first if c.settings[name] != first[name]}
        self.scripts = [self._script(corner, self._strings(corner)[0]) for corner in assignment.corners]
        """One for each corner."""

    @cached_property
    def sample_interval(self) -> float:
        return min(
            oscilloscope.sample_interval(self.procedure, each.wording.bench, each.stimuli, self._switching)
            for each in self.scripts
        )

    @cached_property
    def expectations(self) -> list[Expectation]:
        printed = self.scripts[0]
        if not self.rig or self._underivable:
            return []
        runs = zip(printed.cases, printed.starts, strict=True)
        return [expect(self.rig, self.procedure, printed.wording, case, start) for case, start in runs]

    @cached_property
    def fixture(self) -> dict[str, str]:
        """Each fault and forced pin that the steps use, and how."""
        steps = all_steps(stimulus for script in self.scripts for stimulus in script.stimuli)
        used = (declaration(self.procedure.spec, name) for step in steps for name, _ in changes_of(step))
        return dict(sorted({each.name: each.how for each in used if each and each.role != "driven"}.items()))

    @cached_property
    def test(self) -> PlannedTest:
        spec, item, printed = self.procedure.spec, self.item, self.scripts[0]
        bench, stated = printed.wording.bench, blank_result(spec, item, "bench")
        return PlannedTest(
            id=item.id,
            fingerprint=stated.fingerprint,
            title=item.title,
            source=stated.source,
            statement="" if self.lab_only else item.text,
            board=board_changes(bench),
            wiring=tuple(sentence(setup.wiring) for setup in item.conditions.setups if setup.wiring),
            fixture=tuple(f"{name}: {sentence(how or 'as the spec says')}" for name, how in self.fixture.items()),
            repeat=self._repeat(),
            warning=thermal_warning(spec, item, (each for script in self.scripts for each in script.stimuli)),
            sequences=tuple(map(self._illustrated, range(len(printed.sequences)))),
            reading=reading_of(self.procedure, bench),
            criterion=printed.criterion,
            latch=self._latch(bench),
            notes=tuple(self._notes()),
            assumptions=item.assuming,
            corners=tuple(map(self._variant, self.assignment.corners, self.scripts)),
            samples=self.assignment.samples,
        )

    @property
    def lab_only(self) -> bool:
        return isinstance(self.item, Limit) and isinstance(self.item.method, InLab)

    def _settings(self, corner: Corner) -> Settings:
        return {name: level for name, level in corner.settings.items() if name in self.procedure.settings}

    def _strings(self, corner: Corner) -> list[int | None]:
        named: list[int | None] = [int(string) for string in corner.strings if string.isdecimal()]
        return named or [self.procedure.strings(corner.settings)[0]]

    def _script(self, corner: Corner, string: int | None) -> Script:
        bench = self.procedure.bench(self._settings(corner), string)
        wording = Wording(bench, self._varying, self.assignment.repeated)
        try:
            cases = lab_cases(self.procedure, bench.settings, string)
        except InputError as problem:
            self._underivable = problem.diagnostics[0].message
            cases = [Case("", bench.stimulus(bench.power_up({}), ()))]
        sequences, starts, number = [], [], 1
        for case in cases:
            lines = self._lines(wording, case)
            start = number + len(lines) - 1 - len(case.stimulus.steps)
            scoped = self.procedure.tested and case.stimulus.steps
            trigger = oscilloscope.triggering(self.procedure, wording, case.stimulus, start) if scoped else ""
            steps = tuple(Instruction(n, line.action, line.purpose) for n, line in enumerate(lines, number))
            sequences.append(PlannedRun(case.purpose, steps, trigger))
            starts.append(start)
            number += len(steps)
        return Script(wording, tuple(cases), tuple(sequences), tuple(starts), criterion(self.procedure, bench))

    def _lines(self, wording: Wording, case: Case) -> list[StepText]:
        lines = wording.lines(case.stimulus, self._power_up)
        if not case.stimulus.steps:
            lines.append(
                StepText("Bring about the case that the requirement speaks of, within the ratings, and record it.")
            )
        elif self.procedure.tested is None:  # the last step's purpose is all that the spec says of the method
            method = lines.pop().purpose if self.lab_only else "Take the reading."
            lines.append(StepText(method, "change any wiring with the power off"))
        return [*lines, POWER_DOWN]

    def _illustrated(self, index: int) -> PlannedRun:
        printed = self.scripts[0]
        sequence = printed.sequences[index]
        if sequence.oscilloscope:
            speed = f"Sample at {format_quantity(1 / self.sample_interval, 'Hz').replace('Hz', 'S/s')} or more."
            probes = f"Probe {oscilloscope.channels(self.procedure, printed.wording)}."
            sequence = evolve(sequence, oscilloscope=f"{probes} {sequence.oscilloscope} {speed}")
        if not self.expectations:
            return sequence
        seen = self.expectations[index]
        endings = dict(enumerate(seen.endings, printed.starts[index]))
        if seen.finding.reading is not None:
            endings[max(endings)] = seen.finding.message
        steps = tuple(evolve(step, expected=endings.get(step.number, "")) for step in sequence.steps)
        return evolve(sequence, steps=steps, waveform=seen.waveform)

    def _variant(self, corner: Corner, script: Script) -> Variant:
        """Strings are worded alike unless the first and the last differ, as when a rule names one by its number."""
        differences, (first, *others) = script.differences(self.scripts[0]), self._strings(corner)
        if others and self.assignment.repeated and self._script(corner, others[-1]).differences(script):
            for string in others:
                differences += [
                    f"On string {string}: {text}" for text in self._script(corner, string).differences(script)
                ]
        if (board := board_changes(script.wording.bench)) != board_changes(self.scripts[0].wording.bench):
            differences.insert(0, f"Board: {board or 'the default'}.")
        return Variant(corner.label, corner.settings, corner.strings, tuple(differences), first, script.stimuli)

    def _repeat(self) -> str:
        if self.assignment.repeated:
            return "One run for each string, with its number for x."
        if not self.procedure.per_string:
            return ""
        entries = "make one entry for them all" if self.procedure.rule else "make an entry for each"
        return f"One run serves every string: watch them all, and {entries}."

    def _latch(self, bench: Bench) -> str:
        rule = self.procedure.rule
        if not isinstance(rule, When) or rule.until is None:
            return ""
        return f"It clears when {describe(rule.until, None, bench.settings, bench.spec)}, and on power-down."

    def _notes(self) -> Iterator[str]:
        if self._underivable:
            yield f"No steps could be derived: {self._underivable}."
        elif self.rig:
            yield from cautions(self.rig, self.procedure, [seen.finding for seen in self.expectations])
        elif self.lab_only:
            yield "The model has no mechanism for this row, so it has no expected waveform."
        else:
            yield f"No model has run these steps ({self._obstacle}). Check that they bring the case about."
        rule = self.procedure.rule
        if rule and any(soaks(case.stimulus) for case in self.scripts[0].cases):
            yield "A bench cannot time a response from a temperature. Judge the state once the junction has settled."
        named = {node.id for node in walk(rule) if isinstance(node, LimitRef)} if rule else set()
        if rows := [row.id for row in self.procedure.spec.tested if row.id in named - {self.item.id}]:
            yield f"The values behind its limits are measured in {', '.join(rows)}."
        yield from (f"The plan's corners leave out the ends of {setting}." for setting in self.assignment.narrowed)
        yield from (f"The plan's corners go beyond the stated {setting}." for setting in self.assignment.exceeded)
