"""The board, the connections and the instruments, each asked for only as far as these tests need it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from typing import Final

from attrs import define, evolve, field

from mpverify.checking.rig import Rig
from mpverify.core.diagnostics import InputError
from mpverify.core.steps import Staircase
from mpverify.core.units import format_quantity, seconds
from mpverify.language.constants import constant
from mpverify.language.readback import describe, describe_setting
from mpverify.language.tree import Setting, SignalDecl, Spec, Threshold
from mpverify.plans.building.drafts import TEST_TIMES, Draft
from mpverify.plans.building.oscilloscope import probe_point, round_down, round_up, watched
from mpverify.plans.building.readings import ACCURACY_RATIO
from mpverify.plans.building.steps import all_steps, changes_of, family, sentence
from mpverify.plans.plan import Connection, FittedPart, Instrument, Rated, Stage
from mpverify.stimulus.controls import JUNCTION, SUPPLY
from mpverify.stimulus.corners import nominal
from mpverify.stimulus.wording import unit_of_control

INPUT_LIMIT: Final = 10e-3
"""The current limit of a source on a pin that carries no load current."""


@define
class Demand:
    """What the steps ask of one source."""

    levels: set[float] = field(factory=set)
    shortest: float = float("inf")
    """The briefest time between two of its changes."""


def demands(spec: Spec, drafts: Iterable[Draft]) -> dict[str, Demand]:
    found: defaultdict[str, Demand] = defaultdict(Demand)
    for step in all_steps(stimulus for draft in drafts for script in draft.scripts for stimulus in script.stimuli):
        held = seconds(step.dwell if isinstance(step, Staircase) else step.duration)
        for name, level in set(changes_of(step)):
            demand = found[family(spec, name)]
            demand.levels |= set() if level is None else {level}
            demand.shortest = min(demand.shortest, held or demand.shortest)
    return {name: demand for name, demand in found.items() if demand.levels}


def components(spec: Spec, rig: Rig | None) -> Iterator[FittedPart]:
    """The board values to fit. With a model, those that only serve design rules are left out."""
    usual = nominal(spec.settings, spec)
    for name, setting in spec.settings.items():
        fitted = name in rig.model.components if rig else name.partition(".")[0] not in (*spec.signals, *TEST_TIMES)
        if fitted and usual[name] is not None:
            yield FittedPart(name, _value(evolve(setting, low=usual[name], high=usual[name])), setting.title)


def pins(spec: Spec, drafts: Sequence[Draft], asked: Mapping[str, Demand]) -> Iterator[Connection]:
    probed = _probed(spec, drafts)
    for name, signal in spec.signals.items():
        uses = [signal.how or "Programmable source"] if name in asked or signal.role == "driven" else []
        if name in probed and signal.role not in ("driven", "fault"):
            current = signal.dimension and signal.dimension.unit == "A"
            uses.insert(
                0,
                "Current probe or shunt; for microamperes, the meter of the source on that pin"
                if current
                else "Voltage probe to ground",
            )
        if uses:
            default = _value(spec.settings[name]) if name in spec.settings else "removed" * (signal.role == "fault")
            yield Connection(_span_of(signal), default, " ".join(map(sentence, uses)))


def ratings(spec: Spec, asked: Mapping[str, Demand]) -> Iterator[Rated]:
    for kind, words in (("absolute", "absolute maximum"), ("recommended", "recommended")):
        for rating in (rating for rating in spec.ratings if rating.kind == kind):
            with suppress(InputError):
                low, high = (end and describe(end) for end in (rating.min, rating.max))
                extent = f"{low} to {high}" if low and high else f"at least {low}" if low else f"at most {high}"
                used = asked.get(rating.symbol) if kind == "absolute" else None
                name = f"{rating.id} ({rating.title})" if rating.title else rating.id
                yield Rated(name, words, extent, _extent(used.levels, rating.dimension.unit) if used else "")


def instruments(
    spec: Spec, drafts: Sequence[Draft], asked: Mapping[str, Demand], stages: Sequence[Stage]
) -> Iterator[Instrument]:
    peaks = _peaks(spec, drafts)
    for name, driven in spec.signals.items():
        if name in asked:
            yield _source(spec, driven, drafts, asked, _current_limit(name, peaks, stages))
    for name, (interval, tests) in _probed(spec, drafts).items():
        signal, unit = spec.signals.get(name), unit_of_control(spec, name)
        if name != JUNCTION and (signal is None or signal.role != "fault"):
            yield Instrument(
                "Oscilloscope",
                f"{_span_of(signal) if signal else name}, in {_some(tests)}",
                f"to {format_quantity(round_up(1.1 * peaks[name]), unit)}" if peaks.get(name) else "",
                f"{format_quantity(round_up(0.2 / interval), 'Hz')} bandwidth",
                "±1 % of the level judged",
            )
    yield from _meters(drafts)


def _source(
    spec: Spec, signal: SignalDecl, drafts: Sequence[Draft], asked: Mapping[str, Demand], limit: str
) -> Instrument:
    name, demand, unit = signal.name, asked[signal.name], unit_of_control(spec, signal.name)
    shortest = demand.shortest
    chopping, duties = asked.get(f"{name}.frequency"), asked.get(f"{name}.duty")
    if chopping and (fastest := max(chopping.levels)):
        narrowest = min((min(duty, 1 - duty) for duty in duties.levels if 0 < duty < 1), default=0.5) if duties else 0.5
        shortest = min(shortest, narrowest / fastest)
    speed = f"edges under {format_quantity(round_down(min(shortest, 1) / 10), 's')}"
    if signal.role == "fault":
        return Instrument("Fault switch", _span_of(signal), speed=speed + "; a solid-state relay" * (shortest < 0.1))
    speed += f"; square wave of {_extent(chopping.levels, 'Hz')}" if chopping else ""
    swept = (
        draft
        for draft in drafts
        if isinstance(method := draft.procedure.method, Threshold) and method.control.name == name
    )
    accuracy = min((each for draft in swept if (each := draft.test.reading.uncertainty)), default=None)
    finest = min(10.0 ** int(Decimal(repr(level)).normalize().as_tuple().exponent) for level in (1.0, *demand.levels))
    within = f"±{format_quantity(accuracy, unit)}" if accuracy else ""
    if name == JUNCTION:
        return Instrument("Temperature forcer", name, _extent(demand.levels, unit), accuracy=within or "±2 °C")
    exact = f"±0.2 %, and within {within}" if within else "±0.2 %"
    exact += f"; settable to {format_quantity(finest, unit)}" if len(demand.levels) > 1 else ""
    kind = "Source-measure unit, with a changeover switch" if signal.role == "forced" else "Source"
    kind = "Supply that can also sink" if name == SUPPLY else kind
    return Instrument(kind, _span_of(signal), _extent(demand.levels, unit), speed, exact, limit)


def _current_limit(name: str, peaks: Mapping[str, float], stages: Sequence[Stage]) -> str:
    if name == SUPPLY:
        limits = {stage.supply_limit for stage in stages if stage.supply_limit}
        return f"{_extent(limits, 'A')}, as each stage says" if limits else "twice what the settled board draws"
    return format_quantity(round_up(max(2 * peaks.get(f"I_{name}", 0), INPUT_LIMIT)), "A")


def _meters(drafts: Iterable[Draft]) -> Iterator[Instrument]:
    """One for each unit in which a reading is taken. A threshold is read from its source."""
    by_unit = defaultdict(list)
    for draft in drafts:
        if draft.test.reading.uncertainty and not isinstance(draft.procedure.method, Threshold):
            by_unit[draft.test.reading.unit].append(draft.test)
    for unit, tests in by_unit.items():
        finest = min(tests, key=lambda test: test.reading.uncertainty or 0)
        accuracy = format_quantity(finest.reading.uncertainty or 0, unit)
        yield Instrument(
            f"Meter or oscilloscope, reading in {unit}",
            ", ".join(test.id for test in tests),
            _extent([test.reading.size for test in tests], unit),
            accuracy=f"1/{ACCURACY_RATIO} of each tolerance; finest ±{accuracy}, for {finest.id}",
        )


def _probed(spec: Spec, drafts: Iterable[Draft]) -> dict[str, tuple[float, list[str]]]:
    """Each probe point's shortest sample interval, and its tests."""
    found: dict[str, tuple[float, list[str]]] = {}
    for draft in drafts:
        names = watched(draft.procedure.tested, draft.scripts[0].wording.bench)
        for point in dict.fromkeys(family(spec, probe_point(spec, name)) for name in names):
            interval, tests = found.get(point, (draft.sample_interval, []))
            found[point] = min(interval, draft.sample_interval), [*tests, draft.item.id]
    return {name: found[name] for name in spec.signals if name in found}


def _peaks(spec: Spec, drafts: Iterable[Draft]) -> dict[str, float]:
    """The most that the model shows on each signal, and on the switch pin the most that it is rated for."""
    peaks: defaultdict[str, float] = defaultdict(float)
    for series in (each for draft in drafts for seen in draft.expectations for each in seen.waveform.series):
        name = family(spec, series.name)
        peaks[name] = max(peaks[name], *(abs(value or 0) for value in series.values))
    for name, level in next((draft.rig.settled.levels for draft in drafts if draft.rig), {}).items():
        peaks[family(spec, name)] = max(peaks[family(spec, name)], level)
    for rating in spec.ratings:
        if spec.switch and rating.symbol == spec.switch.pin and rating.kind == "absolute" and rating.max:
            peaks[rating.symbol] = (constant(rating.max, {}) or 0) / 1.1
    return peaks


def _value(setting: Setting) -> str:
    return describe_setting(setting).removeprefix(setting.name).removeprefix(" =").strip()


def _span_of(signal: SignalDecl) -> str:
    names = signal.names(signal.strings)
    return f"{names[0]} to {names[-1]}" if len(names) > 1 else names[0]


def _extent(levels: Iterable[float], unit: str) -> str:
    ordered = sorted(levels)
    return " to ".join(dict.fromkeys(format_quantity(level, unit) for level in (ordered[0], ordered[-1])))


def _some(tests: Sequence[str]) -> str:
    return ", ".join(tests) if len(tests) < 4 else f"{len(tests)} tests"
