"""Where the probes go, and how a run's reading is taken: by a meter, by bisection, or on an oscilloscope."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Final

from mpverify.core.diagnostics import InputError
from mpverify.core.steps import Aspect, Control, Staircase, Stimulus
from mpverify.core.units import TIME, seconds
from mpverify.language.constants import constant
from mpverify.language.readback import ends_of
from mpverify.language.tree import (
    Compare,
    Expr,
    InRange,
    Kind,
    Limit,
    Node,
    Phrase,
    Requirement,
    SignalRef,
    Statistic,
    StepStatistic,
    Window,
    walk,
)
from mpverify.monitor import Context, needs
from mpverify.plans import scope
from mpverify.plans.building.rehearsal import LEAST_CURRENT, Rehearsal, outputs_among
from mpverify.plans.building.steps import family, round_up, soaks
from mpverify.plans.runs import MeterReading, ProbePoint, ScopeCapture, ScopeTrigger, Sensor
from mpverify.stimulus import Bench
from mpverify.stimulus.controls import tidy
from mpverify.stimulus.fixture import FINEST_VOLTS
from mpverify.stimulus.lab import LabCase
from mpverify.stimulus.ratings import rated_range
from mpverify.stimulus.wording import declaration, unit_of_control

_MEANS_A_LOOK: Final = 200
_LEAST_MEAN: Final = 1 / 20
"""Of a shunt's range."""
_NEARLY: Final = 0.01
"""If a pin's resting level is unknown, the trigger is this near to the level that the pin is forced to."""

_Spans = Mapping[str, tuple[float, float]]


def watched(tested: Node | None, bench: Bench, strings: Iterable[int | None]) -> list[str]:
    """The signals that decide the test on `strings`, in their order."""
    context = Context(bench.strings, bench.settings)
    names = {name for string in strings for name in needs(tested, context, string)} if tested else set()
    return sorted(names, key=lambda name: (name.rstrip("0123456789"), len(name), name))


class Probing:
    """How the signals of one test are read at one corner.

    `switching` is the converter's frequency: 0 if there is none, and None if there is one that nothing states.
    """

    def __init__(self, item: Requirement | Limit, bench: Bench, switching: float | None) -> None:
        self._item, self._test, self._bench, self._switching = item, item.test, bench, switching
        self._windows = [node for node in item.test.nodes if isinstance(node, Window)]
        self._levels: dict[str, set[float]] = {}
        counted = (each for each in self._windows if each.statistic.of_a_condition)
        # The edges of an input's square wave are known, so a duty that follows them survives a filter.
        counted = (each for each in counted if not (bench.period and each.statistic is Statistic.DUTY))
        pulsed = (each.name for node in counted for each in walk(node) if isinstance(each, SignalRef))
        self._unfiltered = {family(bench.spec, name) for name in pulsed}
        """The families whose pulses are counted, or whose extremes are compared. A filter would blur just those."""
        for signal, bound, is_extreme in (each for node in item.test.nodes for each in _compared(node)):
            self._unfiltered |= {family(bench.spec, signal.name)} if is_extreme else set()
            with suppress(InputError):
                if (level := constant(bound, bench.settings)) is not None:
                    self._levels.setdefault(family(bench.spec, signal.name), set()).add(tidy(level, 6))

    def probes(self, lab: LabCase, names: Sequence[str], spans: _Spans, *, metering: bool) -> Iterator[ProbePoint]:
        """One for each of the signals `names`, which go as far as `spans`."""
        bench, spec, outputs = self._bench, self._bench.spec, outputs_among(names, lab)
        length = self._filter(lab)
        for name in names:
            pin, unit, kind = scope.probe_pin(spec, name), unit_of_control(spec, name), family(spec, name)
            levels = tuple(sorted(self._levels.get(kind, ())))
            sensor = self._sensor(name, outputs, spans, metering=metering)
            low, high = self._range(kind if pin == name else pin, spans, levels if pin == name else ())
            is_analog = sensor in (Sensor.VOLTAGE, Sensor.SHUNT)
            rough = is_analog and not bench.ripple and not scope.shows_cycles(spec, name)
            yield ProbePoint(
                signal=name,
                pin=pin,
                sensor=sensor,
                unit=unit,
                low=low,
                high=high,
                levels=levels,
                filter=length if rough and kind not in self._unfiltered else 0.0,
                amplified=self._amplified(levels, high) if sensor is Sensor.SHUNT else None,
                metered=is_analog and self._test.statistic is StepStatistic.CHANGE,
            )

    def confirming(self, lab: LabCase, seen: Rehearsal, names: Sequence[str]) -> Iterator[ProbePoint]:
        """A shunt for each current that the starting state needs, and that is not among the run's own `names`."""
        for each in (each for each in seen.confirmations if each.unit == "A" and each.signal not in names):
            yield ProbePoint(
                signal=each.signal,
                pin=each.signal,
                sensor=Sensor.SHUNT,
                unit=each.unit,
                low=0.0,
                high=scope.screen(*seen.spans[family(self._bench.spec, each.signal)])[1],
                filter=self._filter(lab) or each.aperture / _MEANS_A_LOOK,
            )

    def meter(self, lab: LabCase, names: Sequence[str]) -> MeterReading | None:
        """A meter reads a row's steady mean. It would average away what breaks a rule, so a rule needs a capture."""
        bench, test, outputs = self._bench, self._test, outputs_among(names, lab)
        statistics = {test.statistic, *(each.statistic for each in self._windows)}
        if test.kind is not Kind.STEADY or statistics != {Statistic.MEAN} or (bench.period and test.scope):
            return None
        if not outputs or bench.ripple or any(step.changes for step in lab.case.stimulus.steps):
            return None
        if any(unit_of_control(bench.spec, n) not in ("V", "A") or scope.shows_cycles(bench.spec, n) for n in outputs):
            return None
        length = lab.case.stimulus.duration
        periods = math.ceil(length / bench.period) if bench.period else 0
        return MeterReading(aperture=seconds(periods * bench.period or length))

    def capture(self, lab: LabCase, names: Sequence[str]) -> ScopeCapture:
        """The record of the signals `names`."""
        stimulus, trigger = lab.case.stimulus, self._trigger(lab, names)
        before = sum(step.duration for step in stimulus.steps[: trigger.step - len(stimulus.setup)]) if trigger else 0
        interval = self._interval(stimulus, names)
        is_too_long = seconds(stimulus.duration) / interval > scope.MOST_POINTS
        return ScopeCapture(
            trigger=trigger,
            before=seconds(before),
            after=seconds(stimulus.duration - before),
            interval=interval,
            stepwise=len(stimulus.steps) > 1 and (soaks(self._bench.spec, stimulus) or is_too_long),
            by_eye=not self._windows,
            samples_a_cycle=self._samples_a_cycle(names) if self._switching is None else None,
        )

    def can_sweep(self, lab: LabCase, names: Sequence[str]) -> bool:
        """Whether an ordinary source can make the run's staircase, and one record can hold it."""
        stimulus = lab.case.stimulus
        stairs, *back = (step for step in stimulus.steps if isinstance(step, Staircase))
        gaps = (tidy(abs(after - before), 6) for before, after in zip(stairs.levels, stairs.levels[1:], strict=False))
        fine = unit_of_control(self._bench.spec, stairs.control) == "V" and min(gaps, default=1) < FINEST_VOLTS
        long = seconds(stimulus.duration) / self._interval(stimulus, names) > scope.MOST_POINTS
        power = self._bench.spec.power
        return not (back or fine or long or stairs.control in (*power.supplies, power.junction))

    def _samples_a_cycle(self, names: Iterable[str]) -> int:
        return scope.samples_a_cycle(self._bench.spec, names, ripple=self._bench.ripple)

    def _interval(self, stimulus: Stimulus, names: Iterable[str]) -> float:
        """If the switching frequency is unknown, the record is sampled as fast as its memory allows."""
        if self._switching is None:
            cycle = round_up(seconds(stimulus.duration) / scope.MOST_POINTS)
        else:
            cycle = self._switching and 1 / self._switching / self._samples_a_cycle(names)
        return scope.sample_interval(cycle, filter(None, self._events(stimulus)), seconds(self._bench.watch))

    def _events(self, stimulus: Stimulus) -> Iterator[float]:
        """The length of each thing that the verdict rests on."""
        bench = self._bench
        for step in (step for step in stimulus.steps if step.changes):
            yield seconds(step.dwell if isinstance(step, Staircase) else step.duration)
        for name, frequency in bench.settings.items() if bench.period else ():
            if frequency and (control := Control(name)).aspect is Aspect.FREQUENCY:
                duty = bench.settings.get(control.with_aspect(Aspect.DUTY)) or 0.5
                yield min(duty, 1 - duty) / frequency / 5
        if isinstance(row := self._item, Limit) and row.dimension == TIME and self._test.method:
            yield min((abs(each) for each in ends_of(row).values() if each), default=0.0) / 2
        with suppress(InputError):
            yield seconds(bench.time(self._test.allowance))

    def _filter(self, lab: LabCase) -> float:
        briefest = min([seconds(self._bench.watch), *filter(None, self._events(lab.case.stimulus))])
        return scope.filter_length(self._switching or 0.0, briefest)

    def _sensor(self, name: str, outputs: Sequence[str], spans: _Spans, *, metering: bool) -> Sensor:
        spec, signal = self._bench.spec, declaration(self._bench.spec, name)
        if name == spec.power.junction:
            return Sensor.THERMOCOUPLE
        if signal and signal.role == "fault":
            return Sensor.DRIVE
        if name not in outputs and not (signal and signal.role == "forced" and self._test.kind is Kind.ALWAYS):
            return Sensor.SOURCE
        if metering:
            return Sensor.METER
        if scope.probe_pin(spec, name) != name:
            return Sensor.SWITCH_PIN
        if unit_of_control(spec, name) != "A":
            return Sensor.VOLTAGE
        return Sensor.AMPLIFIER if self._is_small(name, spans) else Sensor.SHUNT

    def _range(self, kind: str, spans: _Spans, levels: Sequence[float]) -> tuple[float | None, float | None]:
        """A screen for the family `kind`. The switch pin rings, and the model does not, so it has all its rating."""
        spec = self._bench.spec
        if spec.switch and kind == spec.switch.pin:
            _, rated = rated_range(spec, kind, self._bench.settings)
            return (0.0, round_up(rated)) if rated else (None, None)
        if kind not in spans:
            return None, None
        return scope.screen(min([spans[kind][0], *levels]), max([spans[kind][1], *levels]))

    def _amplified(self, levels: Sequence[float], top: float | None) -> float | None:
        """The range for those `levels` that a shunt with the range `top` would lose, if there are any.

        The mean of brief pulses is one, since an offset between them counts for far more than they do.
        """
        if lost := [abs(level) for level in levels if 0 < abs(level) < LEAST_CURRENT]:
            return scope.screen(0.0, max(lost))[1]
        averages = self._bench.period and any(each.statistic is Statistic.MEAN for each in self._windows)
        return LEAST_CURRENT if averages and any(0 < level < _LEAST_MEAN * (top or 0.0) for level in levels) else None

    def _is_small(self, name: str, spans: _Spans) -> bool:
        """Whether a current, and all that it is compared with, stays in the microamperes."""
        kind = family(self._bench.spec, name)
        return kind in spans and 0 < max(map(abs, (*spans[kind], *self._levels.get(kind, ())))) < LEAST_CURRENT

    def _trigger(self, lab: LabCase, names: Sequence[str]) -> ScopeTrigger | None:
        """An edge of the cause if no earlier one is like it, or else the first of the record."""
        edges = list(self._edges(lab.case.stimulus))
        first = {(edge.signal, edge.rising): edge for edge in reversed(edges)}
        wanted = math.inf if lab.cause is None and self._bench.conditions.cold else lab.cause or 0

        def fitness(edge: ScopeTrigger) -> tuple[float, bool, float]:
            """The nearest to the cause, on a signal that is probed anyway, by the largest step."""
            distance = -edge.step if wanted == math.inf else abs(edge.step - wanted)
            return distance, edge.signal not in names, self._bench.controls[edge.signal].role == "driven"

        return min(reversed(first.values()), key=fitness, default=None)

    def _edges(self, stimulus: Stimulus) -> Iterator[ScopeTrigger]:
        """Each recorded change of a pin or a fault that is large enough to trigger on."""
        bench = self._bench
        for moment in stimulus.timeline.record:
            step = moment.step
            for name, level in step.changes[:1] if isinstance(step, Staircase) else step.changes:
                if name not in bench.controls or name == bench.spec.power.junction or not Control(name).is_level:
                    continue
                is_off = bench.conditions.cold and name not in moment.before
                before = 0.0 if is_off else self._on_pin(name, moment.before.get(name))
                if (after := self._on_pin(name, level)) is None:
                    continue
                if before is None:
                    rising = after >= max(self._levels.get(family(bench.spec, name), ()), default=0.0)
                    nearly = after + abs(after) * (-_NEARLY if rising else _NEARLY)
                    yield ScopeTrigger(moment.number, name, tidy(nearly, 3), rising, from_unknown=True)
                elif abs(after - before) > max(abs(after), abs(before)) / 20:
                    yield ScopeTrigger(moment.number, name, tidy((before + after) / 2, 3), after > before)

    def _on_pin(self, name: str, level: float | None) -> float | None:
        """Where a pin is when its source has `level`. None if the circuit sets it, and nothing says where."""
        bench, control = self._bench, self._bench.controls[name]
        is_known = control.role != "forced" or control.idle is not None or name in bench.solver.rest
        behind_its_diode = control.role == "forced" and level == 0 and not bench.conditions.cold and is_known
        return (control.rest if is_known else None) if level is None or behind_its_diode else level


def _compared(node: Node) -> Iterator[tuple[SignalRef, Expr, bool]]:
    """Each signal that `node` compares, itself or by a statistic; what with; and whether that is its peak or trough."""
    pairs = [(node.left, node.right), (node.right, node.left)] if isinstance(node, Compare) else []
    pairs += [(node.value, end) for end in (node.low, node.high) if end] if isinstance(node, InRange) else []
    for value, bound in pairs:
        is_extreme = False
        while isinstance(value, Phrase) or (isinstance(value, Window) and value.statistic.is_level):
            is_extreme = value.statistic.is_extreme if isinstance(value, Window) else is_extreme
            value = value.body if isinstance(value, Phrase) else value.operand
        if isinstance(value, SignalRef):
            yield value, bound, is_extreme
