"""The bench file of an ordinary bench: a supply, a generator, an oscilloscope, a meter, and a person to move the leads.

It is written from the spec alone, so it suits any plan. Each pin has a usual place, which is the first in its list.
Runs that keep to those places share one set-up, and that is what keeps the prompts few.
"""

from collections.abc import Iterable, Iterator
from typing import Final

from mpverify.captures import switching
from mpverify.captures.probes import WIRING_VERSION
from mpverify.instruments.benchfile import second_supplies
from mpverify.instruments.lines import GATE_VOLTS
from mpverify.instruments.template import instrument_lines, table_lines
from mpverify.language.tree import SignalDecl, Spec
from mpverify.render.text import one_line

_OPENING: Final = """\
# An ordinary bench for {part}: a supply, a generator, an oscilloscope, a meter, and you.
# Name your own instruments, and fill in each address and serial number. Nothing is ever searched for.
# `via hand` is a lead that you move when `mpverify run` asks. The first place in a list that will do is used.
version = {version}

[bench]
operator = ""    # for the report
discharge = "1s" # how long the unpowered board takes to drain"""
_INSTRUMENTS: Final = {
    "supply": ("DP832", "Or E36312A. For an SPD3303X, take out each supply.3 below."),
    "generator": ("DG1000Z", "Or SDG, or 33500."),
    "scope": ("DHO", "Or DS1000Z, SDS, InfiniiVision or MSO. It triggers on one of its own channels."),
    "meter": ("34461A", "Or 34465A, 34401A or DMM6500."),
}
_EXPLAINED: Final = {
    "sources": ("A generator has 50 ohm in series. On a pin that draws current, put a buffer after it.",),
    "switches": (
        "Each fault has a toggle switch. Where the plan's parts list has a solid-state one, the generator drives it.",
    ),
    "signals": (
        "*10 is a 10:1 probe. Take it out if your oscilloscope recognises the probe.",
        "/10ohm is a current probe, or a differential probe on a shunt, that gives 10 V/A. Write your own figure.",
        "A fault is probed on the drive of its switch, or on a spare pole.",
    ),
    "meter": ("A current goes through the meter, in place of a link on the board.",),
}
_GENERATORS: Final = ("generator.2", "generator.1")
_SUPPLIES: Final = ("supply.3", "supply.2")
_PROBE: Final = "*10"
_STIMULUS, _SWITCH_PIN, _RESPONSE = 1, 2, 4
_CURRENTS: Final = (3, 4)
"""These four are the oscilloscope's usual channels for each kind of signal."""


def ordinary_bench_text(spec: Spec) -> str:
    """A commented bench file for `spec`, with no address and no serial number."""
    signals = [e for e in spec.signals.values() if e.name != spec.power.junction and e.name not in switching.UNITS]
    tables = {
        "sources": dict(_sources(spec, signals)),
        "switches": {each.name: ["hand", *_by_hand(_GENERATORS)] for each in signals if each.role == "fault"},
        "signals": {each.name: ways for each in signals if (ways := _channels(spec, each))},
        "meter": {each.name: _by_hand(["meter"]) for each in signals if _unit(each) in ("V", "A")},
    }
    lines = [_OPENING.format(part=one_line(spec.part), version=WIRING_VERSION)]
    for name, (driver, use) in _INSTRUMENTS.items():
        lines += instrument_lines(name, driver, use)
    for name, table in tables.items():
        lines += table_lines(name, _EXPLAINED[name], table)
    return "\n".join(lines) + "\n"


def _sources(spec: Spec, signals: Iterable[SignalDecl]) -> Iterator[tuple[str, list[str]]]:
    """The enable has one channel of the generator. Other inputs have the spare supplies until they must move."""
    usual = iter(_SUPPLIES)
    for signal in (each for each in signals if each.role in ("driven", "forced") and _unit(each) in ("V", None)):
        scale = "" if signal.dimension else f"*{GATE_VOLTS}V"
        if signal.name == spec.power.supply:
            yield signal.name, [f"supply.1{scale}"]
            continue
        if signal.name in spec.power.enables[:1]:
            outputs = ["generator.1", *_SUPPLIES]
        elif signal.strings or signal.name in spec.power.supplies:
            outputs = ["supply.2", *_GENERATORS]
        elif signal.name in spec.settings and spec.settings[signal.name].low is not None:
            outputs = [next(usual, _GENERATORS[0]), *_SUPPLIES, *_GENERATORS]
        else:
            outputs = [*_GENERATORS, "supply.2"]
        yield signal.name, _by_hand(output + scale for output in dict.fromkeys(outputs))
    if any(each.role == "fault" for each in spec.signals.values()):
        yield from ((name, _by_hand(["supply.2"])) for name in second_supplies(spec))


def _channels(spec: Spec, signal: SignalDecl) -> list[str]:
    if (unit := _unit(signal)) == "A":
        return _by_hand(f"CH{channel}/10ohm" for channel in _CURRENTS)
    channel = _STIMULUS if signal.role != "observed" and signal.name != spec.power.supply else _RESPONSE
    channel = _SWITCH_PIN if spec.switch and signal.name == spec.switch.pin else channel
    return _by_hand([f"CH{channel}{_PROBE}{'' if unit else '>1.5V'}"]) if unit in ("V", None) else []


def _unit(signal: SignalDecl) -> str | None:
    """None for a logic signal."""
    return signal.dimension.unit if signal.dimension else None


def _by_hand(terminals: Iterable[str]) -> list[str]:
    return [f"{terminal} via hand" for terminal in terminals]
