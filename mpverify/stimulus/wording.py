"""Steps in two notations: a technician's words, and the compact form that `mpverify simulate` takes."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import groupby
from typing import Final

from mpverify.core.diagnostics import did_you_mean, error
from mpverify.core.steps import Aspect, Change, Control, Hold, Staircase, Step
from mpverify.core.units import TIME, format_quantity, format_time, parse_quantity, parse_unit, picoseconds, seconds
from mpverify.language.tree import SignalDecl, Spec

_SOURCE_UNITS: Final = {
    Aspect.FREQUENCY: "Hz",
    Aspect.DUTY: "%",
    Aspect.RISE: "s",
    Aspect.SHARED: "A",
    Aspect.LIMIT: "A",
}
_REPEAT: Final = re.compile(r"(\d+)\s+times\s*\((.*)\)", re.DOTALL)
_MOST_REPEATS: Final = 1000
_LONGEST_CYCLE: Final = 4
_STEP: Final = re.compile(r"(.*?)\s*\bfor\s+(.+)")


def declaration(spec: Spec, name: str) -> SignalDecl | None:
    """The signal called `name`, or the family that it belongs to."""
    control = Control(name)
    return spec.signals.get(name) or (spec.signals.get(control.family) if control.is_level else None)


def unit_of_control(spec: Spec, name: str) -> str:
    """The unit of a signal, a source's setting or a board value; empty for a count or a fault."""
    declared = declaration(spec, Control(name).pin) or spec.settings.get(name)
    return _SOURCE_UNITS.get(Control(name).aspect) or (
        declared.dimension.unit if declared and declared.dimension else ""
    )


def describe_change(spec: Spec, name: str, level: float | None) -> str:
    signal = declaration(spec, name)
    if signal and signal.role == "fault":
        return f"{'apply' if level else 'remove'} fault {name}"
    if Control(name).aspect is Aspect.SHARED and level is not None:
        kind = f"that can take in {format_quantity(level, 'A')}" if level else "behind a diode"
        return f"share {Control(name).pin} with a source {kind}"
    if level is None:
        return f"release {name}"
    amount = format_quantity(level, unit_of_control(spec, name), 10)
    return f"force {name} to {amount}" if signal and signal.role == "forced" else f"set {name} to {amount}"


def describe_step(spec: Spec, step: Step) -> str:
    """Such as `force LED3 to 5.901 V; hold 1.9 ms`."""
    if isinstance(step, Staircase):
        first, last = (format_quantity(step.levels[n], unit_of_control(spec, step.control)) for n in (0, -1))
        return f"step {step.control} from {first} to {last} in {len(step.levels)} levels of {format_time(step.dwell)}"
    alike = groupby(step.changes, lambda change: (declaration(spec, change[0]) or change[0], change[1]))
    names = ([name for name, _ in changes] for _, changes in alike)
    levels = dict(step.changes)
    changes = ", ".join(describe_change(spec, n[0], levels[n[0]]).replace(n[0], ", ".join(n), 1) for n in names)
    return f"{changes}; hold {format_time(step.duration)}" if changes else f"wait {format_time(step.duration)}"


def repeats(steps: Sequence[Step]) -> Iterator[tuple[int, Sequence[Step]]]:
    """`steps` in groups, each with how often it comes in a row. A burst is one group, and any other step its own."""
    index = 0
    while index < len(steps):
        cycles = (steps[index : index + size] for size in range(2, _LONGEST_CYCLE + 1))
        counted = ((_times_over(cycle, steps[index:]), cycle) for cycle in cycles)
        times, group = next((each for each in counted if each[0] > 2), (1, steps[index : index + 1]))
        yield times, group
        index += times * len(group)


def _times_over(cycle: Sequence[Step], steps: Sequence[Step]) -> int:
    starts = range(0, len(steps) + 1, len(cycle))
    return next(times for times, start in enumerate(starts) if steps[start : start + len(cycle)] != cycle)


def describe_steps(spec: Spec, times: int, group: Sequence[Step]) -> str:
    """One group of `repeats`, in words."""
    words = "; ".join(describe_step(spec, step) for step in group)
    return f"{times} times: {words}" if times > 1 else words


def write_steps(spec: Spec, times: int, group: Sequence[Step]) -> str:
    """One group of `repeats`, such as `30 times (OPEN2=0 for 25us; OPEN2=1 for 25us)`."""
    text = "; ".join(write_step(spec, step) for step in group)
    return f"{times} times ({text})" if times > 1 else text


def write_value(value: float | None, unit: str) -> str:
    """`value` exactly, in ASCII and without spaces, so that any shell passes it on."""
    if value is None:
        return "open"
    unit = unit if parse_unit(unit) and unit != "%" else ""
    text = format_quantity(value, unit, 15).replace(" ", "").replace("µ", "u").replace("Ω", "ohm").replace("°", "deg")
    return text if (parsed := parse_quantity(text)) and parsed[0] == value else repr(value)


def write_changes(spec: Spec, changes: Iterable[Change]) -> str:
    return " ".join(f"{name}={write_value(level, unit_of_control(spec, name))}" for name, level in changes)


def write_step(spec: Spec, step: Step) -> str:
    """Such as `LED3=5.901V for 1.9ms`; a staircase lists its levels with commas."""
    if isinstance(step, Hold):
        return f"{write_changes(spec, step.changes)} for {write_value(seconds(step.duration), 's')}".strip()
    levels = ",".join(write_value(level, unit_of_control(spec, step.control)) for level in step.levels)
    return f"{step.control}={levels} for {write_value(seconds(step.dwell), 's')}"


def read_value(name: str, text: str, unit: str) -> float | None:
    """A quantity in `unit`, or a bare number in base units, or `open`."""
    if text == "open":
        return None
    quantity = parse_quantity(text)
    if quantity is None or quantity[1].unit not in ("", unit):
        raise error("bad-value", f"`{text}` is no value for {name}, which takes {unit or 'a plain number'}")
    return quantity[0]


def read_assignments(text: str, known: Iterable[str]) -> list[tuple[str, str]]:
    """The `NAME=VALUE` pairs of `text`. A source's setting goes by the name of its pin."""
    known, pairs = list(known), []
    for word in re.sub(r"\s*=\s*", "=", text).split():
        name, equals, value = word.partition("=")
        control = Control(name)
        if not equals:
            raise error("bad-assignment", f"`{word}` in `{text}` is not NAME=VALUE", help="write `VIN=12V`, unspaced")
        if control.pin not in known or control.aspect is Aspect.OTHER:
            raise error("unknown-name", f"`{name}` is nothing that can be set here", help=did_you_mean(name, known))
        pairs.append((name, value))
    return pairs


def read_steps(spec: Spec, text: str, controls: Collection[str]) -> list[Step]:
    """The steps that `write_steps` wrote."""
    if not (match := _REPEAT.fullmatch(text.strip())):
        return [read_step(spec, text, controls)]
    if len(match[1]) > len(str(_MOST_REPEATS)) or not 0 < int(match[1]) <= _MOST_REPEATS:
        raise error("bad-step", f"steps can be repeated from 1 to {_MOST_REPEATS} times, and `{text}` is not")
    return [read_step(spec, each, controls) for each in match[2].split(";")] * int(match[1])


def read_step(spec: Spec, text: str, controls: Iterable[str]) -> Step:
    match = _STEP.fullmatch(text.strip())
    duration = parse_quantity(match[2]) if match else None
    if not match or not duration or duration[1] != TIME or duration[0] < 0:
        raise error("bad-step", f"the step `{text}` does not end with its length", help="write `LED1=6V for 2ms`")
    pairs = read_assignments(match[1], controls)
    if len(pairs) == 1 and "," in pairs[0][1]:
        name, listed = pairs[0]
        levels = (read_value(name, level, unit_of_control(spec, name)) or 0.0 for level in listed.split(","))
        return Staircase(name, tuple(levels), picoseconds(duration[0]))
    changes = tuple((name, read_value(name, value, unit_of_control(spec, name))) for name, value in pairs)
    return Hold(changes, picoseconds(duration[0]))
