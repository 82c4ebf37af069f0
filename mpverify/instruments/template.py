"""A bench file for a plan: the instruments and the wiring that run all of it, for a lab to fill in or cut down."""

import json
import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import count
from typing import Final

from mpverify.captures.probes import WIRING_VERSION
from mpverify.core.steps import Aspect, Control
from mpverify.core.units import format_quantity
from mpverify.instruments.lines import GATE_VOLTS
from mpverify.instruments.wiring import DIODE, FEED, SHARED, TIE
from mpverify.language.tree import Spec
from mpverify.plans.building.hookups import GENERATOR_VOLTS
from mpverify.plans.building.steps import family
from mpverify.plans.plan import Plan
from mpverify.plans.runs import ByHand, Equipment, Hookup, LabRun, Sensor
from mpverify.plans.scope import probe_points
from mpverify.render.text import one_line
from mpverify.stimulus.fixture import Coupling
from mpverify.stimulus.wording import declaration, unit_of_control, write_value

_RELAYS_A_SLOT: Final = 64
_METER_CHANNELS_A_SLOT: Final = 20
_LEAST_GAIN: Final = 4
_SUPPLY_EDGE: Final = 20e-6
_USES: Final = {
    "supply": ("N6700", "A supply that plays lists, and can sink. The trigger line goes to pin 3 of its digital port."),
    "generator": ("33500", "The trigger line goes to Ext Trig."),
    "pulse": (
        "33500",
        "Each output feeds a buffer, which can hold a pin against the circuit. [sources] gives its gain after the /.",
    ),
    "gates": ("33500", "Its outputs drive the fixture's solid-state switches."),
    "timing": ("33500", "Output 1 is the trigger line, which starts every other instrument."),
    "smu": ("2450", "A source-measure unit, in its SCPI command set."),
    "scope": ("MSO", "Or InfiniiVision. The trigger line goes to its auxiliary input."),
    "meter": ("DAQ6510", "With multiplexer cards: 101 is the first channel of slot 1."),
    "switch": ("34980A", "The fixture's relays: 1005 is the fifth of slot 1."),
    "stream": ("ATS", "A thermal stream, with a type T thermocouple on the package."),
}
_FIGURES: Final[Mapping[str, Mapping[str, tuple[object, object]]]] = {
    "N6700": {"accuracy": ("0.2%", "0.01%"), "edge": ("20us", "20us")},
    "33500": {"accuracy": ("1%", "0.01%")},
    "2450": {"accuracy": ("0.05%", "0.01%")},
    "MSO": {"accuracy": ("1%", "0.5%"), "channels": (4, 4), "points": (31_250_000, 12_500_000)},
    "DAQ6510": {"accuracy": ("0.05%", "0.01%")},
    "ATS": {"accuracy": ("1%", "0.01%")},
}
"""A guess for the lab to correct, and then what holds for the virtual instrument."""
_OPENING: Final = """\
# A bench for {part}. It describes a fixture that runs the whole plan: change it to match yours.
# Fill in each address and serial number. Nothing is ever searched for.
# Take out what you do not have, with its connections. The operator is then prompted in its place.
# `mpverify run --dry-run` shows what is left that the bench can run.
version = {version}

[bench]
operator = ""        # for the report; --operator overrides it
trigger = "timing.1" # a generator's output, wired to the trigger input of every other timed instrument
discharge = "1s"     # how long the unpowered board takes to drain
timeout = "{timeout}s"      # for any answer"""
_EXPLAINED: Final = {
    "sources": (
        "The outputs that can reach each pin, and after `via` the relays on the way. The first that will do is used.",
        "A factor gives the output's volts from the pin's level. `via hand` is a lead that the operator moves.",
    ),
    "switches": (
        "Each fault, and each switch between a pin and its source. A relay alone will do, unless it must be timed.",
        f"PIN joins the source in place of the pin's circuit, PIN{SHARED} beside it, and PIN{DIODE} through a diode.",
        f"PIN{TIE} joins a pin to the supply, and FAULT{FEED} parts the power stage from it.",
    ),
    "signals": (
        "The oscilloscope's channels, as in a mapping file. With too few of them, a run is made again.",
        "A resistance is the shunt's times its amplifier's gain: keep the shunt itself small.",
        "For microamperes, a current has a further way, through an amplifier that clamps and recovers at once.",
    ),
    "meter": ("The meter's channels, for steady levels. A current is read across its shunt or its amplifier.",),
    "board": ("The relays that give the board another value. With all of them open it has its default ones.",),
}


def bench_text(spec: Spec, plan: Plan, *, virtual: bool = False) -> str:
    """A commented bench file for `plan`, with no address and no serial number: those are the lab's to write."""
    runs = [run for test in plan.tests for corner in test.corners for run in corner.runs]
    wiring = _Wiring(spec, [run for run in runs if not isinstance(run.method, ByHand)])
    options = sorted({each for test in plan.tests for corner in test.corners for each in corner.selectors.items()})
    tables = {
        "sources": dict(wiring.sources()),
        "switches": dict(wiring.switches()),
        "signals": dict(wiring.probes()),
        "meter": dict(wiring.meters()),
        "board": {f"{name} = {write_value(v, unit_of_control(spec, name))}": [wiring.relay()] for name, v in options},
    }
    named = {name for table in tables.values() for name in re.findall(r"(\w+)\.\d", str(table))}
    named |= {"timing", *["scope"] * bool(tables["signals"])}
    named |= {"stream" for run in runs for each in run.hookups if each.control == spec.power.junction}
    lines = [_OPENING.format(part=one_line(spec.part), version=WIRING_VERSION, timeout=300 if virtual else 10)]
    for kind, use in _USES.items():
        for name in sorted(name for name in named if name.rstrip("0123456789") == kind):
            figures = (f"{key} = {json.dumps(each[virtual])}" for key, each in _FIGURES.get(use[0], {}).items())
            lines += [*instrument_lines(name, *use), *figures]
    for name, table in tables.items():
        lines += table_lines(name, _EXPLAINED[name], table)
    return "\n".join(lines) + "\n"


def instrument_lines(name: str, driver: str, use: str) -> Iterator[str]:
    """The table of one instrument, under a comment on its `use`."""
    yield from ("", f"# {use}", f"[instruments.{name}]", f'driver = "{driver}"')
    yield 'address = ""    # such as TCPIP::HOST::5025::SOCKET'
    yield 'serial = ""     # as it answers *IDN?'
    yield 'calibrated = "" # such as 2026-01-31; `due` may give the date on which that runs out'


def table_lines(name: str, comments: Iterable[str], table: Mapping[str, Sequence[str]]) -> Iterator[str]:
    """A table of connections, under its `comments`."""
    yield from ("", *(f"# {line}" for line in comments), f"[{name}]")
    for key, routes in table.items():
        quoted = key if key.isidentifier() and key.isascii() else json.dumps(key)
        yield f"{quoted} = {json.dumps(routes if len(routes) > 1 else routes[0])}"


class _Wiring:
    """Hands out the terminals and the relays."""

    def __init__(self, spec: Spec, runs: Iterable[LabRun]) -> None:
        self._spec, self._runs, self._relays = spec, list(runs), count()
        self._hookups: defaultdict[str, list[Hookup]] = defaultdict(list)
        for hookup in (hookup for run in self._runs for hookup in run.hookups):
            self._hookups[hookup.control].append(hookup)
        self._hookups.pop(spec.power.junction, None)
        self._pins = sorted(self._hookups, key=self._order)
        highest = max(
            (each.high for own in self._hookups.values() for each in own if each.edge and each.unit == "V"), default=0
        )
        gain = max(_LEAST_GAIN, math.ceil(highest / GENERATOR_VOLTS))
        self._pulses = [f"pulse.{channel}/{gain}" for channel in (1, 2)]

    def relay(self) -> str:
        slot, channel = divmod(next(self._relays), _RELAYS_A_SLOT)
        return f"switch.{slot + 1}{channel + 1:03}"

    def sources(self) -> Iterator[tuple[str, list[str]]]:
        outputs = (f"generator{n // 2 + 1}.{n % 2 + 1}" for n in count())
        supplies = (f"supply{n // 4 + 1 if n > 3 else ''}.{n % 4 + 1}" for n in count())
        for pin in (pin for pin in self._pins if self._role(pin) == "driven"):
            unit, top = self._hookups[pin][0].unit, max(max(each.high, -each.low) for each in self._hookups[pin])
            is_heavy = pin in self._spec.power.supplies or top > GENERATOR_VOLTS
            if unit == "V" and is_heavy and any((each.edge or 1) < _SUPPLY_EDGE for each in self._hookups[pin]):
                yield pin, [f"{output} via {self.relay()}" for output in (next(supplies), *self._pulses)]
            elif unit == "V":
                yield pin, [next(supplies if is_heavy else outputs)]
            else:
                yield pin, [f"{next(outputs)}*{f'{1 / _decade(top):g}V/{_ascii(unit)}' if unit else f'{GATE_VOLTS}V'}"]
        feeds = dict.fromkeys(run.powering.feed.name for run in self._runs if run.powering.feed)
        yield from ((name, [f"{next(supplies)} via {self.relay()}"]) for name in feeds)
        spare = ["smu.1", *(next(supplies) for _ in range(3)), *self._pulses]
        for pin in (pin for pin in self._pins if self._role(pin) == "forced"):
            unit = self._hookups[pin][0].unit
            scale = "" if unit == "V" else f"*1V/{_ascii(unit)}" if unit else f"*{GATE_VOLTS}V"
            metered = any(each.equipment is Equipment.SOURCE_METER for each in self._hookups[pin])
            yield pin, [f"{output}{scale} via {self.relay()}" for output in spare[not metered :]]

    def switches(self) -> Iterator[tuple[str, list[str]]]:
        names: dict[str, None] = {pin: None for pin in self._pins if self._role(pin) == "fault"}
        for run in self._runs:
            levels = [change for step in run.stimulus.all_steps for change in step.changes]
            for pin in (each.control for each in run.hookups if each.control in self._hookups):
                is_open = pin not in self._spec.settings or self._spec.settings[pin].low is None
                if (shared := dict(levels).get(Control(pin).with_aspect(Aspect.SHARED))) is not None:
                    names[pin + (SHARED if shared else DIODE)] = None
                elif self._role(pin) == "forced" or is_open or (pin, None) in levels:
                    names[pin] = None
            names |= {run.powering.feed.fault + FEED: None} if run.powering.feed else {}
            names |= {tie.name: None for tie in run.powering.ties}
        most = max(map(_patterns, self._runs), default=0) + 1  # one for an input that is left open
        gates = ["timing.2", *(f"gates{n // 2 + 1}.{n % 2 + 1}" for n in range(most - 1))]
        for name in sorted(names, key=self._order):
            timed = [] if name.endswith((FEED, DIODE, TIE)) else gates
            yield name, [self.relay(), *(f"{gate} via {self.relay()}" for gate in timed)]

    def probes(self) -> Iterator[tuple[str, list[str]]]:
        """A string's signal reaches one channel, and each amplifier of its current the next. Any other reaches all."""
        turn = count()
        for pin, scales in self._scales(metered=False).items():
            signal = declaration(self._spec, pin)
            if signal and signal.strings:
                first = next(turn)
                ways = [((first + number) % 4 + 1, scale) for number, scale in enumerate(scales)]
            else:
                ways = [(channel, scale) for scale in scales for channel in range(1, 5)]
            yield pin, [f"CH{channel}{scale} via {self.relay()}" for channel, scale in ways]

    def meters(self) -> Iterator[tuple[str, list[str]]]:
        for number, (pin, (scale, *_)) in enumerate(self._scales(metered=True).items()):
            slot, channel = divmod(number, _METER_CHANNELS_A_SLOT)
            yield pin, [f"meter.{slot + 1}{channel + 1:02}{scale}"]

    def _scales(self, *, metered: bool) -> dict[str, list[str]]:
        """What follows the terminal, for each pin that is read.

        A current has a shunt that makes about a volt of its largest range, and an amplifier for each of microamperes.
        """
        pins, sizes, small = set(), defaultdict[str, float](float), defaultdict[str, set[float]](set)
        for run in self._runs:
            for point in probe_points(self._spec, run).values():
                is_steady = run.is_steady and point.sensor is not Sensor.SWITCH_PIN
                if (is_steady or point.metered) if metered else not is_steady:
                    pins.add(point.pin)
                    kind = family(self._spec, point.pin)
                    size = max(point.high or 0.0, -(point.low or 0.0), *map(abs, point.levels))
                    sizes[kind] = max(sizes[kind], size)
                    if top := point.amplified or (size if point.sensor is Sensor.AMPLIFIER else 0.0):
                        small[kind].add(top)
        scales = {}
        for pin in sorted(pins, key=self._order):
            signal, kind = declaration(self._spec, pin), family(self._spec, pin)
            unit = None if signal and not signal.dimension else unit_of_control(self._spec, pin)
            decades = sorted({_decade(size) for size in (sizes[kind], *small[kind])}, reverse=True)
            scales[pin] = [_scale(unit, size) for size in decades]
        return scales

    def _role(self, pin: str) -> str:
        signal = declaration(self._spec, pin)
        return signal.role if signal else ""

    def _order(self, name: str) -> tuple[int, int, str]:
        kind = family(self._spec, Control(name).pin)
        return list(self._spec.signals).index(kind), len(name), name


def _patterns(run: LabRun) -> int:
    """How many different things a run's switches may do: those of its faults, and those that take a source off."""
    steps = [dict(step.changes) for step in run.stimulus.timeline.spelled_out.steps]
    courses = set()
    for each in run.hookups:
        is_fault = each.equipment in (Equipment.SWITCH, Equipment.FAST_SWITCH)
        levels = [(number, step[each.control]) for number, step in enumerate(steps) if each.control in step]
        course = tuple((number, bool(level) if is_fault else level is not None) for number, level in levels)
        is_joined = each.coupling not in (None, Coupling.DIODE) or not all(closed for _, closed in course)
        courses |= {course} if is_fault or is_joined else set()
    return len(courses)


def _scale(unit: str | None, size: float) -> str:
    """The arithmetic that makes `size` of a signal in `unit` from one volt. A logic signal has no unit."""
    known = {None: ">1.5V", "V": "", "A": f"/{write_value(float(f'{1 / size:g}'), 'Ω')}"}
    return known.get(unit, f"*{size:g}{_ascii(unit or '')}/V")


def _decade(size: float) -> float:
    return 10.0 ** math.floor(math.log10(size)) if size > 0 else 1.0


def _ascii(unit: str) -> str:
    return format_quantity(1, unit).partition(" ")[2].replace("Ω", "ohm").replace("°", "deg")
