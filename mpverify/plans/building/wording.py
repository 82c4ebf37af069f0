"""A run in a technician's words, put so that one list serves every string and most corners."""

import math
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import ClassVar, Final, TypeVar

from attrs import evolve, frozen

from mpverify.core.steps import Aspect, Control, Hold, Role, Staircase, Step
from mpverify.core.units import format_quantity, format_time, picoseconds
from mpverify.plans.board.words import connecting, powering_down, preparations
from mpverify.plans.building.steps import ROOM, family, sentence, spacing
from mpverify.plans.plan import Instruction
from mpverify.plans.runs import (
    ByHand,
    Confirmation,
    LabRun,
    MeterReading,
    Pace,
    ProbePoint,
    ScopeCapture,
    Sensor,
    StepWait,
)
from mpverify.plans.scope import on_the_scope
from mpverify.stimulus import Bench
from mpverify.stimulus.bisection import Bisection
from mpverify.stimulus.controls import tidy
from mpverify.stimulus.fixture import Coupling
from mpverify.stimulus.wording import describe_change, repeats, unit_of_control

T = TypeVar("T")

_OR_VOID: Final = "or the run does not count"
_FREE: Final = "Let the oscilloscope run free."
_MOMENT: Final = 1e-3
"""No person or program goes on to the next step sooner, so a shorter wait that is not timed goes without saying."""


@frozen
class StepText:
    """One step of a plan in words, before it is numbered."""

    do: str
    purpose: str = ""
    steps: range = range(0)
    """Those of the run that it stands for."""
    hold: str = ""
    """How long it lasts, as a table has that."""
    holding: str = ""
    """The same, as a sentence."""

    @property
    def action(self) -> str:
        """The whole step, in sentences."""
        return f"{self.do} {self.holding}".strip()

    def numbered(self, number: int) -> Instruction:
        return Instruction(number, self.action, self.purpose, do=self.do, hold=self.hold)


@frozen
class Wording:
    """Puts one bench's runs into a technician's words."""

    bench: Bench
    varying: Collection[str] = ()
    """The settings that differ from corner to corner."""
    repeated: bool = False
    """The bench's string stands for each in turn, and is called x."""

    USUAL_POWER_DOWN: ClassVar = StepText("Power down.", "clears any latch")

    def lines(self, run: LabRun, power_up: Sequence[StepText]) -> list[StepText]:
        """A line for each step and each look. Where they begin with the usual `power_up`, one line stands for those."""
        steps = run.stimulus.all_steps
        couplings = {each.control: each.coupling for each in run.hookups if each.coupling}
        wired = int(any(coupling is not Coupling.SWITCHED for coupling in couplings.values()))
        lines = list(self._connections(run, couplings, range(wired)))
        opening = [self.powering(step).action for step in run.stimulus.setup[wired : wired + len(power_up)]]
        done = wired + (len(opening) if opening and opening == [line.action for line in power_up] else 0)
        looks = list(self._looks(run, done - 1))
        if done > wired:
            words, looks = " ".join(["Power up.", *(each.do for each in looks)]), []
            lines.append(StepText(words, "the shared steps", range(wired, done)))
        closes = isinstance(run.method, Bisection | ByHand) and run.stimulus.steps  # `_closing` words its last step
        lines += looks
        for times, group in repeats(steps[done : len(steps) - bool(closes)]):
            for number, step in enumerate(group, done):
                if (line := self._step(step, run.waits[number], couplings)).action:
                    lines.append(evolve(line, steps=range(number, number + 1)))
                lines += self._looks(run, number)
            again = range(done + len(group), done := done + times * len(group))
            if again:
                lines.append(StepText(f"Take the last {len(group)} steps {times} times in all.", "a burst", again))
                lines += (line for number in again for line in self._looks(run, number))
        down = StepText(powering_down(run.powering)) if run.powering.feed else self.USUAL_POWER_DOWN
        return [*lines, *self._closing(run), down]

    def powering(self, step: Step) -> StepText:
        """A step of the usual power-up, which every test takes at its own supply and temperature."""
        wait = StepWait(Pace.AT_LEAST, step.duration / picoseconds(1))
        power = self.bench.spec.power
        if isinstance(step, Hold):  # the temperature is the stage's
            step = evolve(step, changes=tuple(change for change in step.changes if change[0] != power.junction))
        return Wording(self.bench, power.supplies)._step(step, wait, {})

    def reading(self, run: LabRun, numbers: Mapping[int, int]) -> str:
        """How to set the instrument that takes the reading. `numbers` are those that the run's steps are printed by."""
        return " ".join(self.settings(run, numbers))

    def settings(self, run: LabRun, numbers: Mapping[int, int]) -> Iterator[str]:
        """The sentences of `reading`."""
        method, shown = run.method, on_the_scope(run)
        if isinstance(method, MeterReading):
            over = format_time(picoseconds(method.aperture), 3)
            read = self._listed(each for each in run.probes if each.sensor is Sensor.METER)
            yield f"Read {read} on a meter, averaged over {over} or a multiple of it."
        if not isinstance(method, ScopeCapture | Bisection):
            return
        yield f"Probe {self._listed(shown)}."
        yield from self._shot(run, method, numbers) if isinstance(method, ScopeCapture) else [_FREE]
        if filtered := [each for each in shown if each.filter]:
            yield f"Filter {self._listed(filtered)} over {format_time(picoseconds(filtered[0].filter))}."
        if amplified := [each for each in shown if each.amplified]:
            top = format_quantity(amplified[0].amplified or 0, "A")
            yield f"Also probe {self._listed(amplified)} through a current amplifier that clamps at {top}."
        if metered := [each for each in shown if each.metered]:
            yield f"Read the level of {self._listed(metered)} on a meter as each step ends."
        if isinstance(method, ScopeCapture) and not method.by_eye:
            yield "Save the capture for mpverify judge."

    def on_string(self, words: str, string: int | None) -> str:
        """`words`, with x in each signal's name replaced by the number of a `string`, if one is given."""
        families = (signal for signal in self.bench.spec.signals.values() if signal.strings and string)
        words = sentence(words.removeprefix("On each string, ")) if string and words else words
        return _renamed(words, {signal.name: signal.names([string or 1])[0] for signal in families})

    def _looks(self, run: LabRun, step: int) -> Iterator[StepText]:
        if due := [each for each in run.confirmations if each.step == step]:
            alike = self.grouped({each.signal: evolve(each, signal="") for each in due})
            bounds = " and ".join(self._bound(name + where, each) for name, each, where in alike)
            yield StepText(f"Confirm that {bounds}.", _OR_VOID)
        if run.onset and run.onset.step == step:
            yield StepText(f"Confirm that this step brought about: {run.onset.effect}.", _OR_VOID)

    def _step(self, step: Step, wait: StepWait, couplings: Mapping[str, Coupling]) -> StepText:
        """`step` in words; with none if it changes nothing and takes no time to speak of."""
        time = format_time(picoseconds(wait.seconds if wait.pace is Pace.TIMED else _rounded_up(wait.seconds)))
        hold, length = {
            Pace.SOAK: ("soak", f"until the package is at that temperature (allow {wait.seconds:g} s)"),
            Pace.TIMED: (f"exactly {time}", f"for exactly {time}"),
            Pace.AT_LEAST: (f"≥ {time}", f"for at least {time}"),
        }[wait.pace]
        if isinstance(step, Staircase):
            return StepText(
                self._staircase(step), step.purpose, hold=f"{hold} each", holding=f"Hold each level {length}."
            )
        changes = {name: level for name, level in step.changes if not self._goes_without_saying(Control(name))}
        lifted = {family(self.bench.spec, name) for name, coupling in couplings.items() if coupling is Coupling.DIODE}
        if step.role is Role.POWER_UP and changes.get(junction := self.bench.spec.power.junction) == ROOM:
            changes = changes if junction in self.varying else {n: v for n, v in changes.items() if n != junction}
        words = _joined([self._change(*group, lifted) for group in self.grouped(changes)])
        if wait.pace is Pace.AT_LEAST and wait.seconds < _MOMENT:
            return StepText(words, step.purpose)
        holding = f"Hold {length}." if words else f"Wait {length.removeprefix('for ')}."
        return StepText(words, step.purpose, hold=hold, holding=holding)

    def _goes_without_saying(self, control: Control) -> bool:
        """Whether it is an edge that only the model needs."""
        return control.aspect is Aspect.RISE and control not in self.bench.settings

    def grouped(self, values: Mapping[str, T]) -> Iterator[tuple[str, T, str]]:
        """Each name, its value, and the words for which strings are meant where several share that value."""
        spec, strings, own = self.bench.spec, self.bench.strings, self.bench.string
        groups: defaultdict[tuple[str, T], list[str]] = defaultdict(list)
        for name, value in values.items():
            groups[family(spec, name), value].append(name)
        for (name, value), members in groups.items():
            numbers = {int(member[len(name) - 1 :]) for member in members if member != name}
            if self.repeated and numbers == {own}:
                yield name, value, ""
            elif self.repeated and numbers and numbers == set(strings) - {own}:
                yield name, value, " on all the other strings"
            elif self.repeated and own and numbers == {own % len(strings) + 1}:
                yield name, value, " on the next string"
            elif len(numbers) > 1 and numbers == set(strings):
                yield name, value, " on all strings"
            elif len(numbers) > 2 and numbers == set(range(min(numbers), max(numbers) + 1)):
                yield name, value, f" on strings {min(numbers)} to {max(numbers)}"
            else:
                yield from ((member, value, "") for member in members)

    def name(self, control: str) -> str:
        name, _, where = next(self.grouped({control: None}))
        return name + where

    def _connections(self, run: LabRun, couplings: Mapping[str, Coupling], steps: range) -> Iterator[StepText]:
        resting = dict(run.stimulus.setup[0].changes) if steps else {}
        wiring = {name: (coupling, resting.get(name)) for name, coupling in couplings.items()}
        texts = [connecting(self.bench.spec, name, *how, where) for name, how, where in self.grouped(wiring)]
        texts += preparations(run.powering)
        return (StepText(text, "with the power off", steps) for text in texts)

    def _closing(self, run: LabRun) -> Iterator[StepText]:
        method, last = run.method, len(run.stimulus.all_steps)
        if isinstance(method, ByHand):
            yield StepText(f"{sentence(method.instructions)} Change any wiring with the power off.")
        if not isinstance(method, Bisection):
            return
        name, (there, *back) = self.name(method.control), method.approaches
        trial = self._step(run.stimulus.steps[-1], run.waits[-1], {})
        words = f"Set {name} to the trial level, and see whether {self._on_x(method.event)}."
        yield evolve(trial, do=words, purpose="one trial", steps=range(last - 1, last))
        ends, step = self._levels(method.control, (there.levels[0], there.levels[-1]), " and "), spacing(there.levels)
        first = f"Try {self._levels(method.control, method.limits, ', then ')}, and then" if method.limits else "Try"
        yield StepText(
            f"Power down and repeat. {first} half way between the nearest levels with and without the event, "
            f"starting from {ends}, until they are {self._levels(method.control, [step])} apart.",
            f"about {method.trials} trials in all",
        )
        for approach in back:
            yield StepText(
                f"Search again for the level at which that ends, with {name} taken to "
                f"{self._levels(method.control, approach.levels[:1])} before each trial level.",
                "the way back",
            )

    def _shot(self, run: LabRun, method: ScopeCapture, numbers: Mapping[int, int]) -> Iterator[str]:
        before, after = (format_time(picoseconds(time), 3) for time in (method.before, method.after))
        if method.stepwise:
            yield "Take a shot of each step: on its own edge, or once the temperature has settled."
        elif any(isinstance(step, Staircase) for step in run.stimulus.steps):
            yield _FREE
        elif trigger := method.trigger:
            name, edge = self.name(trigger.signal), "rising" if trigger.rising else "falling"
            if self.bench.controls[trigger.signal].role == "fault":
                source = f"the drive of {name}, {edge}"
            elif trigger.from_unknown:
                source = f"{name} {edge}, half way from where it rests (measure that first) to the step's level"
            else:
                source = f"{name} {edge} through {self._levels(trigger.signal, [trigger.level])}"
            yield f"Trigger on {source}, in step {numbers[trigger.step]}."
            yield f"Record from {before} before to {after} after."
        else:
            yield f"Force one shot of {after}."
        if method.samples_a_cycle:
            yield f"Use the full bandwidth, and take {method.samples_a_cycle} samples or more in each switching cycle."
        else:
            yield f"Sample at {format_quantity(1 / method.interval, 'Hz').replace('Hz', 'S/s')} or more."

    def _listed(self, probes: Iterable[ProbePoint]) -> str:
        words = {Sensor.DRIVE: "the drive of {}", Sensor.AMPLIFIER: "{} through a current amplifier"}
        grouped = self.grouped({each.pin: words.get(each.sensor, "{}") for each in probes})
        return ", ".join(form.format(name + where) for name, form, where in grouped)

    def _bound(self, name: str, confirmation: Confirmation) -> str:
        above = confirmation.low is not None
        if name == "SW_ACTIVE":
            return f"the converter is {'' if above else 'not '}switching"
        if not confirmation.unit and not name.startswith("SW_"):
            return f"{name} is {'high' if above else 'low'}"
        level = format_quantity((confirmation.low if above else confirmation.high) or 0, confirmation.unit)
        return f"{name} is {'above' if above else 'below'} {level}{' on average' * bool(self.bench.period)}"

    def _on_x(self, words: str) -> str:
        """`words`, with the bench's own string called x."""
        families = (signal for signal in self.bench.spec.signals.values() if signal.strings and self.repeated)
        return _renamed(words, {signal.names([self.bench.string or 1])[0]: signal.name for signal in families})

    def _change(self, name: str, level: float | None, where: str, lifted: Collection[str]) -> str:
        if name in self.varying and level is not None and level == self.bench.settings.get(name):
            return f"set {name} to the test's value"
        if level == 0 and family(self.bench.spec, name) in lifted:
            return f"return the source on {name} to 0 V{where}"
        return describe_change(self.bench.spec, name, level) + where

    def _levels(self, control: str, levels: Iterable[float], between: str = ", ") -> str:
        unit = unit_of_control(self.bench.spec, control)
        return between.join(format_quantity(tidy(level), unit, 10) for level in levels)

    def _staircase(self, staircase: Staircase) -> str:
        control, levels, step = staircase.control, staircase.levels, spacing(staircase.levels)
        regular = [level for level in levels if step and abs(level / step - round(level / step)) < 1e-6]
        if len(regular) < 3 or len(regular) != round(abs(regular[-1] - regular[0]) / step) + 1:
            return f"Step {self.name(control)} through {self._levels(control, levels)}."
        extra = self._levels(control, (level for level in levels if level not in regular))
        return (
            f"Step {self.name(control)} from {self._levels(control, (regular[0], regular[-1]), ' to ')} "
            f"in steps of {self._levels(control, [step])}{extra and f', stopping also at {extra}'}."
        )


def _joined(changes: Sequence[str]) -> str:
    """One sentence for all of a step's changes, in which a verb is not said twice in a row."""
    verbs = [change.partition(" ")[0] for change in changes]
    repeats = (verb if verb == last else "" for verb, last in zip(verbs, ["", *verbs], strict=False))
    kept = [change.removeprefix(verb).strip() for change, verb in zip(changes, repeats, strict=True)]
    return sentence(", ".join(kept)) if kept else ""


def _renamed(words: str, names: Mapping[str, str]) -> str:
    return re.sub(r"\w+", lambda word: names.get(word[0], word[0]), words)


def _rounded_up(time: float) -> float:
    """`time`, rounded up to three digits."""
    digit = 10.0 ** (math.floor(math.log10(time)) - 2) if time else 1.0
    return tidy(math.ceil(tidy(time / digit)) * digit)
