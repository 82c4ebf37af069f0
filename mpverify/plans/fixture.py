"""The one board of a plan, as parts between named nets. The schematic and the parts list are made from this alone."""

from collections.abc import Mapping
from enum import StrEnum
from typing import Final

from attrs import Factory, field, frozen


class PartKind(StrEnum):
    """A class of parts. Its value is the letter that their references usually begin with."""

    UNIT = "U"
    RESISTOR = "R"
    CAPACITOR = "C"
    INDUCTOR = "L"
    DIODE = "D"
    LEDS = "LD"
    TRANSISTOR = "Q"
    LOAD = "I"
    SWITCH = "S"
    JUMPER = "JP"
    SOURCE = "V"
    PROBE = "TP"


class DeviceType(StrEnum):
    """What a part is, as a schematic shows it."""

    UNIT = "unit"
    RESISTOR = "resistor"
    SHUNT = "shunt"
    CAPACITOR = "capacitor"
    INDUCTOR = "inductor"
    DIODE = "diode"
    ZENER = "zener"
    LEDS = "leds"
    PMOS = "pmos"
    NMOS = "nmos"
    LOAD = "load"
    BUTTON = "button"
    OPEN_SWITCH = "open switch"
    CLOSED_SWITCH = "closed switch"
    JUMPER = "jumper"
    """It is off unless a test says so."""
    LINK = "link"
    """A jumper that is on unless a test says so."""
    TERMINAL = "terminal"
    TEST_POINT = "test point"


KINDS: Final[Mapping[DeviceType, PartKind]] = {
    DeviceType.UNIT: PartKind.UNIT,
    DeviceType.RESISTOR: PartKind.RESISTOR,
    DeviceType.SHUNT: PartKind.RESISTOR,
    DeviceType.CAPACITOR: PartKind.CAPACITOR,
    DeviceType.INDUCTOR: PartKind.INDUCTOR,
    DeviceType.DIODE: PartKind.DIODE,
    DeviceType.ZENER: PartKind.DIODE,
    DeviceType.LEDS: PartKind.LEDS,
    DeviceType.PMOS: PartKind.TRANSISTOR,
    DeviceType.NMOS: PartKind.TRANSISTOR,
    DeviceType.LOAD: PartKind.LOAD,
    DeviceType.BUTTON: PartKind.SWITCH,
    DeviceType.OPEN_SWITCH: PartKind.SWITCH,
    DeviceType.CLOSED_SWITCH: PartKind.SWITCH,
    DeviceType.JUMPER: PartKind.JUMPER,
    DeviceType.LINK: PartKind.JUMPER,
    DeviceType.TERMINAL: PartKind.SOURCE,
    DeviceType.TEST_POINT: PartKind.PROBE,
}


class Position(StrEnum):
    """Where on the board a part is."""

    SOCKET = "socket"
    CIRCUIT = "circuit"
    """In the power stage or a string."""
    SETTING = "setting"
    """At a pin. Where the spec states no circuit, the pin is not known."""
    BRANCH = "branch"
    """In the chain from a source to its pin, with the others of the same `branch`."""
    PROBED = "probed"


@frozen(kw_only=True)
class FixturePart:
    """One line of the parts list."""

    reference: str = ""
    device: DeviceType
    kind: PartKind = field(init=False, default=Factory(lambda part: KINDS[part.device], takes_self=True))
    position: Position
    name: str = ""
    """The board value, fault or signal that it stands for."""
    nets: tuple[str, ...] = ()
    """One for each of its ends, and last a transistor's gate. Empty if its place is not known."""
    net: str = field(init=False, default=Factory(lambda part: part.nets[0] if part.nets else "", takes_self=True))
    branch: int = 0
    values: tuple[str, ...] = ()
    """The default first. Jumpers select the others, or other builds have them."""
    count: int = 1
    purpose: str
    stress: str = ""
    """The most that any run of the plan puts on it."""
    rating: str = ""
    """The least that it must be rated for."""


@frozen
class UnitPin:
    """A pin of the unit under test. Its number is empty if the spec states no package."""

    number: str
    name: str
    net: str


@frozen(kw_only=True)
class Fixture:
    """The board, and what the oscilloscope is triggered from."""

    pins: tuple[str, ...]
    """The names of `pinout`."""
    pinout: tuple[UnitPin, ...]
    package: str = ""
    note: str = ""
    """What the spec says of the package and the layout."""
    parts: tuple[FixturePart, ...]
    timed: tuple[str, ...]
    """The faults whose switches a generator drives."""
    triggers: tuple[str, ...]
    """The pins, and the faults' drive lines, that some run triggers on."""
