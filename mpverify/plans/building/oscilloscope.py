"""Where the probes go, and how a run's reading is taken: by a meter, by bisection, or on an oscilloscope."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Final

from mpverify.core.diagnostics import InputError
from mpverify.core.steps import Staircase, Stimulus
from mpverify.core.units import TIME, seconds
from mpverify.language.constants import constant
from mpverify.language.tree import (
    Always,
    Compare,
    Expr,
    InRange,
    Limit,
    Node,
    OnlyWhen,
    Phrase,
    SignalRef,
    Spec,
    Steady,
    Threshold,
    Transient,
    When,
    Window,
    walk,
)
from mpverify.monitor import Context, needs
from mpverify.plans.building.rehearsal import LEAST_CURRENT, Rehearsal, outputs_among
from mpverify.plans.building.steps import changes_of, family, round_down, round_up, soaks, steps_of
from mpverify.plans.runs import LabRun, MeterReading, ProbePoint, ScopeCapture, ScopeTrigger, Sensor
from mpverify.stimulus import Bench, Procedure
from mpverify.stimulus.controls import tidy
from mpverify.stimulus.fixture import FINEST_VOLTS
from mpverify.stimulus.lab import LabCase
from mpverify.stimulus.wording import declaration, unit_of_control

MOST_POINTS: Final = 10e6
"""In one record of an ordinary oscilloscope."""
_SAMPLES_A_CYCLE: Final = {"SW_ACTIVE": 40, "SW_FREQ": 40, "SW_DUTY": 400, "SW_ON": 400, "I_SW": 200, "ISENSE": 200}
"""For the signals that need single switching cycles resolved."""
_SAMPLES_AN_EVENT: Final = 20
_FILTERED_CYCLES: Final = 10
_MEANS_A_LOOK: Final = 200
_HEADROOM: Final = 1.2
_EXTREMES: Final = ("peak", "trough")
_LEAST_MEAN: Final = 1 / 20
"""Of a shunt's range."""


def watched(tested: Node | None, bench: Bench, strings: Iterable[int | None]) -> list[str]:
    """The signals that decide the test on `strings`, in their order."""
    context = Context(bench.strings, bench.settings)
    names = {name for string in strings for name in needs(tested, context, string)} if tested else set()
    return sorted(names, key=lambda name: (name.rstrip("0123456789"), len(name), name))


def on_the_scope(run: LabRun) -> list[ProbePoint]:
    """The probes that need a channel. A source or a switch that does not move in the record needs none."""
    moving = {name.partition(".")[0] for step in run.stimulus.steps for name, _ in changes_of(step)}
    moving |= {each.control for each in run.hookups if each.edge}
    known = (Sensor.SOURCE, Sensor.DRIVE)
    probes = (each for each in run.probes if each.sensor not in (Sensor.THERMOCOUPLE, Sensor.METER))
    return [each for each in probes if each.sensor not in known or each.pin in moving]


def probe_point(spec: Spec, name: str) -> str:
    """The pin that shows a signal."""
    return spec.switch.pin if spec.switch and name.startswith("SW_") else name.partition(".")[0]


class Probing:
    """How the signals of one test are read at one corner. `switching` is the converter's frequency, or 0."""

    def __init__(self, procedure: Procedure, bench: Bench, switching: float) -> None:
        self._procedure, self._bench, self._switching = procedure, bench, switching
        self._nodes = list(walk(procedure.tested)) if procedure.tested else []
        self._levels: dict[str, set[float]] = {}
        # The edges of an input's square wave are known, so a duty that follows them survives a filter.
        counts = ("frequency", "count") if bench.period else ("frequency", "count", "duty")
        counted = (node for node in self._nodes if isinstance(node, Window) and node.statistic in counts)
        pulsed = (each.name for node in counted for each in walk(node) if isinstance(each, SignalRef))
        self._unfiltered = {family(bench.spec, name) for name in pulsed}
        """The families whose pulses are counted, or whose extremes are compared. A filter would blur just those."""
        for signal, bound, is_extreme in (each for node in self._nodes for each in _compared(node)):
            self._unfiltered |= {family(bench.spec, signal.name)} if is_extreme else set()
            with suppress(InputError):
                if (level := constant(bound, bench.settings)) is not None:
                    self._levels.setdefault(family(bench.spec, signal.name), set()).add(tidy(level, 6))

    def probes(
        self, lab: LabCase, names: Sequence[str], spans: Mapping[str, tuple[float, float]], *, metering: bool
    ) -> Iterator[ProbePoint]:
        bench, spec, outputs = self._bench, self._bench.spec, outputs_among(names, lab)
        is_change = isinstance(tested := self._procedure.tested, Transient) and tested.statistic == "change"
        for name in names:
            pin, unit, kind = probe_point(spec, name), unit_of_control(spec, name), family(spec, name)
            levels = tuple(sorted(self._levels.get(kind, ())))
            sensor = self._sensor(name, outputs, spans, metering=metering)
            low, high = self._range(kind if pin == name else pin, spans, levels if pin == name else ())
            rough = sensor in (Sensor.VOLTAGE, Sensor.SHUNT) and not bench.ripple and not self._is_chopped(name)
            yield ProbePoint(
                signal=name,
                pin=pin,
                sensor=sensor,
                unit=unit,
                low=low,
                high=high,
                levels=levels,
                filter=self._filter(lab) if rough and kind not in self._unfiltered else 0.0,
                amplified=self._amplified(levels, high) if sensor is Sensor.SHUNT else None,
                metered=is_change and sensor in (Sensor.SHUNT, Sensor.VOLTAGE),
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
                high=round_up(_HEADROOM * seen.spans[family(self._bench.spec, each.signal)][1]),
                filter=self._filter(lab) or each.aperture / _MEANS_A_LOOK,
            )

    def meter(self, lab: LabCase, names: Sequence[str]) -> MeterReading | None:
        """A meter reads a row's steady mean. It would average away what breaks a rule, so a rule needs a capture."""
        bench, tested, outputs = self._bench, self._procedure.tested, outputs_among(names, lab)
        if not isinstance(tested, Steady) or any(map(changes_of, lab.case.stimulus.steps)) or bench.ripple:
            return None
        if any(unit_of_control(bench.spec, name) not in ("V", "A") or self._is_chopped(name) for name in outputs):
            return None
        if any(isinstance(node, Window) and node.statistic != "mean" for node in self._nodes):
            return None
        suits = tested.statistic == "mean" and not (bench.period and tested.scope)
        length = lab.case.stimulus.duration
        periods = math.ceil(length / bench.period) if bench.period else 0
        return MeterReading(aperture=seconds(periods * bench.period or length)) if suits and outputs else None

    def capture(self, lab: LabCase, names: Sequence[str]) -> ScopeCapture:
        stimulus, trigger = lab.case.stimulus, self._trigger(lab, names)
        before = sum(step.duration for step in stimulus.steps[: trigger.step - len(stimulus.setup)]) if trigger else 0
        interval = self.interval(stimulus, names)
        return ScopeCapture(
            trigger=trigger,
            before=seconds(before),
            after=seconds(stimulus.duration - before),
            interval=interval,
            stepwise=len(stimulus.steps) > 1
            and (soaks(self._bench.spec, stimulus) or seconds(stimulus.duration) / interval > MOST_POINTS),
            by_eye=not any(isinstance(node, Window) for node in self._nodes),
        )

    def can_sweep(self, lab: LabCase, names: Sequence[str]) -> bool:
        """Whether an ordinary source can make the run's staircase, and one record can hold it."""
        stimulus = lab.case.stimulus
        stairs, *back = (step for step in stimulus.steps if isinstance(step, Staircase))
        gaps = (tidy(abs(after - before), 6) for before, after in zip(stairs.levels, stairs.levels[1:], strict=False))
        fine = unit_of_control(self._bench.spec, stairs.control) == "V" and min(gaps, default=1) < FINEST_VOLTS
        long = seconds(stimulus.duration) / self.interval(stimulus, names) > MOST_POINTS
        power = self._bench.spec.power
        return not (back or fine or long or stairs.control in (*power.supplies, power.junction))

    def interval(self, stimulus: Stimulus, names: Iterable[str]) -> float:
        """A sample interval that is short enough for the briefest thing that the verdict rests on."""
        rates = (_SAMPLES_A_CYCLE.get(name, _SAMPLES_A_CYCLE["I_SW"]) for name in names if self._is_chopped(name))
        cycles = [1 / self._switching / rate for rate in rates] if self._switching else []
        cycles += [1 / self._switching / (100 if self._bench.ripple else 4)] if self._switching else []
        events = [time / _SAMPLES_AN_EVENT for time in self._events(stimulus) if time > 0]
        return round_down(min([*cycles, *events, seconds(self._bench.watch) / 1000]))

    def _events(self, stimulus: Stimulus) -> Iterator[float]:
        bench = self._bench
        for step in (step for step in stimulus.steps if changes_of(step)):
            yield seconds(step.dwell if isinstance(step, Staircase) else step.duration)
        for name, frequency in bench.settings.items():
            if name.endswith(".frequency") and frequency:
                duty = bench.settings.get(name.replace(".frequency", ".duty")) or 0.5
                yield min(duty, 1 - duty) / frequency / 5
        if isinstance(row := self._procedure.item, Limit) and row.dimension == TIME and self._procedure.method:
            yield min((abs(each) for each in (row.min, row.typ, row.max) if each), default=0.0) / 2
        match self._procedure.tested:
            case When(deadline=time) | OnlyWhen(window=time) | Threshold(dwell=time):
                with suppress(InputError):
                    yield seconds(bench.time(time))

    def _filter(self, lab: LabCase) -> float:
        """The filter's length: whole switching cycles, and well under the briefest thing that must be seen."""
        briefest = min([seconds(self._bench.watch), *(time for time in self._events(lab.case.stimulus) if time > 0)])
        cycles = min(math.floor(briefest / 4 * self._switching), _FILTERED_CYCLES)
        return tidy(cycles / self._switching, 2) if cycles else 0.0

    def _sensor(
        self, name: str, outputs: Sequence[str], spans: Mapping[str, tuple[float, float]], *, metering: bool
    ) -> Sensor:
        spec, signal = self._bench.spec, declaration(self._bench.spec, name)
        if name == spec.power.junction:
            return Sensor.THERMOCOUPLE
        if signal and signal.role == "fault":
            return Sensor.DRIVE
        if name not in outputs and not (
            signal and signal.role == "forced" and isinstance(self._procedure.rule, Always)
        ):
            return Sensor.SOURCE
        if metering:
            return Sensor.METER
        if probe_point(spec, name) != name:
            return Sensor.SWITCH_PIN
        if unit_of_control(spec, name) != "A":
            return Sensor.VOLTAGE
        return Sensor.AMPLIFIER if self._is_small(name, spans) else Sensor.SHUNT

    def _range(
        self, kind: str, spans: Mapping[str, tuple[float, float]], levels: Sequence[float]
    ) -> tuple[float | None, float | None]:
        """A screen for the family `kind`. The switch pin rings, and the model does not, so it has all its rating."""
        spec = self._bench.spec
        if spec.switch and kind == spec.switch.pin:
            ratings = (rating.max for rating in spec.ratings if (rating.kind, rating.symbol) == ("absolute", kind))
            rated = next((constant(end, self._bench.settings) for end in ratings if end), None)
            return (0.0, round_up(rated)) if rated else (None, None)
        if kind not in spans:
            return None, None
        low, high = min([spans[kind][0], *levels]), max([spans[kind][1], *levels])
        bottom = -round_up(-_HEADROOM * low) if low < -high / 100 else 0.0
        return bottom, round_up(_HEADROOM * high) if high > 0 else 0.0

    def _amplified(self, levels: Sequence[float], top: float | None) -> float | None:
        """The range for those `levels` that a shunt with the range `top` would lose, if there are any.

        The mean of brief pulses is one, since an offset between them counts for far more than they do.
        """
        if lost := [abs(level) for level in levels if 0 < abs(level) < LEAST_CURRENT]:
            return round_up(_HEADROOM * max(lost))
        averages = self._bench.period and any(isinstance(n, Window) and n.statistic == "mean" for n in self._nodes)
        return LEAST_CURRENT if averages and any(0 < level < _LEAST_MEAN * (top or 0.0) for level in levels) else None

    def _is_chopped(self, name: str) -> bool:
        """Whether a signal is read from single switching cycles."""
        switch = self._bench.spec.switch
        return name in _SAMPLES_A_CYCLE or bool(switch and name == switch.pin)

    def _is_small(self, name: str, spans: Mapping[str, tuple[float, float]]) -> bool:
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
        bench, levels = self._bench, dict[str, float]()
        for number, step in enumerate(steps_of(stimulus)):
            for name, level in changes_of(step)[:1] if isinstance(step, Staircase) else changes_of(step):
                if (control := bench.controls.get(name)) and name != bench.spec.power.junction and "." not in name:
                    before = levels.get(name, 0.0 if bench.conditions.cold else control.rest)
                    lifted = control.role == "forced" and level == 0  # behind its diode, it leaves the pin alone
                    after = control.rest if level is None or (lifted and not bench.conditions.cold) else level
                    levels[name] = after
                    if number >= len(stimulus.setup) and abs(after - before) > max(abs(after), abs(before)) / 20:
                        yield ScopeTrigger(number, name, tidy((before + after) / 2, 3), after > before)


def _compared(node: Node) -> Iterator[tuple[SignalRef, Expr, bool]]:
    """Each signal that `node` compares, itself or by a statistic; what with; and whether that is its peak or trough."""
    pairs = [(node.left, node.right), (node.right, node.left)] if isinstance(node, Compare) else []
    pairs += [(node.value, end) for end in (node.low, node.high) if end] if isinstance(node, InRange) else []
    for value, bound in pairs:
        is_extreme = False
        while isinstance(value, Phrase) or (isinstance(value, Window) and value.statistic in ("mean", *_EXTREMES)):
            is_extreme = value.statistic in _EXTREMES if isinstance(value, Window) else is_extreme
            value = value.body if isinstance(value, Phrase) else value.operand
        if isinstance(value, SignalRef):
            yield value, bound, is_extreme
