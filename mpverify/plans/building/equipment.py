"""The board, the connections and the instruments in words, each asked for only as far as these runs need it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Final

from attrs import evolve

from mpverify.checking.rig import Rig
from mpverify.core.diagnostics import InputError
from mpverify.core.steps import Aspect, Control
from mpverify.core.units import format_quantity
from mpverify.language.readback import describe
from mpverify.language.tree import SignalDecl, Spec
from mpverify.plans.board.needs import BoardNeeds, runs_of, span_of, value_of
from mpverify.plans.board.words import JOINTS
from mpverify.plans.building.boards import TEST_TIMES
from mpverify.plans.building.readings import ACCURACY_RATIO
from mpverify.plans.building.steps import family, round_up, sentence
from mpverify.plans.plan import Connection, FittedPart, Instrument, PlannedTest, Rated
from mpverify.plans.runs import ByHand, Equipment, Hookup, MeterReading, ProbePoint, ScopeCapture, Sensor
from mpverify.stimulus.corners import nominal

_SENSED: Final = {
    Sensor.VOLTAGE: "a voltage probe",
    Sensor.SWITCH_PIN: "a voltage probe",
    Sensor.SHUNT: "a shunt or a current probe",
    Sensor.METER: "a meter",
    Sensor.AMPLIFIER: "a current amplifier",
    Sensor.THERMOCOUPLE: "a thermocouple on the package",
}
_ON_THE_SCOPE: Final = (Sensor.VOLTAGE, Sensor.SWITCH_PIN, Sensor.SHUNT, Sensor.AMPLIFIER, Sensor.SOURCE)


def components(spec: Spec, rig: Rig | None) -> Iterator[FittedPart]:
    """The board values to fit. With a model, those that only serve design rules are left out."""
    usual = nominal(spec.settings, spec)
    for name, setting in spec.settings.items():
        fitted = name in rig.model.components if rig else Control(name).pin not in (*spec.signals, *TEST_TIMES)
        if fitted and usual[name] is not None:
            yield FittedPart(name, value_of(evolve(setting, low=usual[name], high=usual[name])), setting.title)


def pins(spec: Spec, tests: Sequence[PlannedTest]) -> Iterator[Connection]:
    """An input or a fault is described by the spec, and a forced pin by the connections that were simulated."""
    needs = BoardNeeds(spec, tests)
    hookups, probes = needs.hookups, needs.probes
    for name, signal in spec.signals.items():
        uses = []
        if signal.role == "driven" or (signal.role == "fault" and name in hookups):
            uses.append(signal.how or ("A programmable source" if signal.role == "driven" else "A switch"))
        if couplings := dict.fromkeys(JOINTS[each.coupling].source for each in hookups.get(name, ()) if each.coupling):
            uses.append(f"Forced by {'; or by '.join(couplings)}")
        kinds = [each.sensor for each in probes.get(name, ())]
        kinds += [Sensor.AMPLIFIER for each in probes.get(name, ()) if each.amplified]
        if sensors := dict.fromkeys(_SENSED[kind] for kind in kinds if kind in _SENSED):
            uses.append(f"Read by {', or by '.join(sensors)}")
        if uses:
            default = value_of(spec.settings[name]) if name in spec.settings else "removed" * (signal.role == "fault")
            yield Connection(span_of(signal), default, " ".join(map(sentence, uses)))


def ratings(spec: Spec, tests: Sequence[PlannedTest]) -> Iterator[Rated]:
    hookups = BoardNeeds(spec, tests).hookups
    for kind, words in (("absolute", "absolute maximum"), ("recommended", "recommended")):
        for rating in (rating for rating in spec.ratings if rating.kind == kind):
            with suppress(InputError):
                low, high = (end and describe(end) for end in (rating.min, rating.max))
                extent = f"{low} to {high}" if low and high else f"at least {low}" if low else f"at most {high}"
                used = hookups.get(rating.symbol, []) if kind == "absolute" else []
                name = f"{rating.id} ({rating.title})" if rating.title else rating.id
                yield Rated(name, words, extent, _extent(_levels(used), rating.dimension.unit))


def instruments(spec: Spec, tests: Sequence[PlannedTest]) -> Iterator[Instrument]:
    """The sources and the readers that the tests need. A plain switch is a part of the board."""
    needs = BoardNeeds(spec, tests)
    for name, signal in spec.signals.items():
        for equipment in (each for each in Equipment if each not in (Equipment.ROOM, Equipment.SWITCH)):
            if own := [each for each in needs.hookups.get(name, ()) if each.equipment is equipment]:
                yield _source(signal, equipment, own, tests)
    yield from _other_sources(needs)
    yield from _channels(spec, tests)
    for name, probes in needs.probes.items():
        ranges = (each.high if each.sensor is Sensor.AMPLIFIER else each.amplified for each in probes)
        if tops := list(filter(None, ranges)):
            speed = "recovers from its clamp within the test's filter"
            yield Instrument("Current amplifier", span_of(spec.signals[name]), _extent(tops, "A"), speed, "±1 %")
    yield from _meters(tests)


def _other_sources(needs: BoardNeeds) -> Iterator[Instrument]:
    """The power stage's own supply, and each source that a test by hand needs."""
    feeds = [(run.powering.feed, run) for run in needs.runs if run.powering.feed]
    for name in dict.fromkeys(feed.name for feed, _ in feeds):
        own = [(feed, run) for feed, run in feeds if feed.name == name]
        levels = _levels(each for feed, run in own for each in run.hookups if each.control == feed.follows)
        limits = _extent([feed.current_limit for feed, _ in own if feed.current_limit], "A")
        yield Instrument("Second supply", name, _extent([0.0, *levels], "V"), f"as {own[0][0].follows}'s", "", limits)
    by_hand = ((test.id, change) for test, run in runs_of(needs.tests) for change in run.powering.by_hand)
    for test, (net, level) in dict.fromkeys(by_hand):
        yield Instrument("Source, by hand", f"{net}, in {test}", format_quantity(level or 0.0, "V"))


def _source(signal: SignalDecl, kind: Equipment, hookups: Sequence[Hookup], tests: Sequence[PlannedTest]) -> Instrument:
    unit, edge = hookups[0].unit, min((each.edge for each in hookups if each.edge), default=None)
    speed = f"edges under {format_quantity(edge, 's')}" if edge else ""
    if signal.role == "fault":
        return Instrument(sentence(kind)[:-1], span_of(signal), speed=speed)
    steps = (step for test in tests for corner in test.corners for each in corner.stimuli for step in each.all_steps)
    frequency = Control(signal.name).with_aspect(Aspect.FREQUENCY)
    chopped = [level for step in steps for name, level in step.changes if name == frequency and level]
    speed += f"; square wave of {_extent(chopped, 'Hz')}" if chopped and speed else ""
    swept = (test for test in tests if test.reading.resolution and _sweeps(test, hookups))
    finest = min((test.reading.uncertainty for test in swept if test.reading.uncertainty), default=None)
    within = f"±{format_quantity(finest, unit)}" if finest else ""
    if kind is Equipment.THERMAL_STREAM:
        accuracy = within or "±2 °C"
    else:
        accuracy = f"±0.2 %, and within {within}" if within else "±0.2 %" * bool(unit)
    limits = _extent([each.current_limit for each in hookups if each.current_limit], "A")
    limits = limits or "twice what the settled board draws" * (unit == "V")
    return Instrument(sentence(kind)[:-1], span_of(signal), _extent(_levels(hookups), unit), speed, accuracy, limits)


def _sweeps(test: PlannedTest, hookups: Sequence[Hookup]) -> bool:
    """Whether `test` reads a threshold from one of these sources."""
    run = test.corners[0].runs[0]
    moved = run.stimulus.steps[-1].controls if run.stimulus.steps else ()
    return any(each.control in moved and each in hookups for each in run.hookups)


def _channels(spec: Spec, tests: Sequence[PlannedTest]) -> Iterator[Instrument]:
    """What the oscilloscope must show, with a line for each unit. Each test gives its own settings."""
    shown: defaultdict[str, list[tuple[ProbePoint, float]]] = defaultdict(list)
    for _, run in runs_of(tests):
        if isinstance(run.method, ScopeCapture):
            for probe in run.probes:
                if probe.sensor in _ON_THE_SCOPE and Control(probe.signal).is_level:
                    shown[family(spec, probe.pin)].append((probe, run.method.interval))
    by_unit: defaultdict[str, list[SignalDecl]] = defaultdict(list)
    for signal in (signal for name, signal in spec.signals.items() if name in shown):
        by_unit[signal.dimension.unit if signal.dimension else ""].append(signal)
    for unit, signals in by_unit.items():
        probes, intervals = zip(*(each for signal in signals for each in shown[signal.name]), strict=True)
        high = max(each.high or 0 for each in probes)
        yield Instrument(
            "Oscilloscope",
            ", ".join(map(span_of, signals)),
            f"to {format_quantity(high, unit)}" if high and unit else "",
            f"{format_quantity(round_up(0.2 / min(intervals)), 'Hz')} bandwidth",
            "±1 % of the level judged" if unit else "",
        )


def _meters(tests: Iterable[PlannedTest]) -> Iterator[Instrument]:
    """One for each unit in which a reading is taken. A threshold is read from its source."""
    kinds = {MeterReading: "Meter", ScopeCapture: "Oscilloscope", ByHand: "Meter or oscilloscope"}
    readers: defaultdict[tuple[str, str], list[PlannedTest]] = defaultdict(list)
    for test in (test for test in tests if test.reading.uncertainty and not test.reading.resolution):
        readers[kinds[type(test.corners[0].runs[0].method)], test.reading.unit].append(test)
    for (kind, unit), own in sorted(readers.items(), key=lambda reader: reader[0][0]):
        finest = min(own, key=lambda test: test.reading.uncertainty or 0)
        accuracy = format_quantity(finest.reading.uncertainty or 0, unit)
        yield Instrument(
            f"{kind}, reading in {unit}",
            ", ".join(test.id for test in own),
            _extent([test.reading.size for test in own], unit),
            accuracy=f"1/{ACCURACY_RATIO} of each tolerance; finest ±{accuracy}, for {finest.id}",
        )


def _levels(hookups: Iterable[Hookup]) -> list[float]:
    return [level for each in hookups for level in (each.low, each.high)]


def _extent(levels: Sequence[float], unit: str) -> str:
    ends = (min(levels), max(levels)) if levels else ()
    return " to ".join(dict.fromkeys(format_quantity(level, unit) for level in ends))
