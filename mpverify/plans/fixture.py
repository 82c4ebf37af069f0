"""The one validation board of a plan, as a list of parts. The schematic is drawn from this list and nothing else."""

from enum import StrEnum

from attrs import frozen


class PartKind(StrEnum):
    """What a part is. Its value is the letter that its reference begins with."""

    UNIT = "U"
    SOURCE = "V"
    LOAD = "I"
    SWITCH = "S"
    DIODE = "D"
    LEDS = "LD"
    RESISTOR = "R"
    CAPACITOR = "C"
    INDUCTOR = "L"
    TRANSISTOR = "Q"
    PROBE = "TP"


class Position(StrEnum):
    """Where on the board a part is."""

    SOCKET = "socket"
    BRANCH = "branch"
    """In a chain from a source to its `net`, with the others of the same `branch`, in the order of the list."""
    SETTING = "setting"
    """Where the datasheet's circuit has it. Several values are selected by switches."""
    PROBED = "probed"
    INPUT_CAPACITOR = "input capacitor"
    FEED = "feed"
    """The link that is opened to give the power stage a supply of its own."""
    INPUT_SWITCH = "input switch"
    INDUCTOR = "inductor"
    POWER_SWITCH = "power switch"
    CURRENT_SENSE = "current sense"
    RECTIFIER_OPEN = "rectifier open"
    RECTIFIER = "rectifier"
    OUTPUT_CAPACITOR = "output capacitor"
    OUTPUT_SHORT = "output short"
    DISCHARGE = "discharge"
    BLEEDER = "bleeder"
    DIVIDER_TOP = "divider top"
    DIVIDER_BOTTOM = "divider bottom"
    STRING_OPEN = "string open"
    STRING = "string"
    STRING_SHORT = "string short"
    STRING_SHUNT = "string shunt"
    FEEDBACK = "feedback"


@frozen(kw_only=True)
class FixturePart:
    """One line of the parts list."""

    reference: str
    kind: PartKind
    position: Position
    name: str = ""
    """The board value, fault or signal that it stands for."""
    net: str = ""
    """What it leads to, where the drawing names that."""
    branch: int = 0
    values: tuple[str, ...] = ()
    """The default first. Switches select the others, or other builds have them."""
    count: int = 1
    purpose: str


@frozen(kw_only=True)
class Fixture:
    """The board, and what the oscilloscope is triggered from."""

    pins: tuple[str, ...]
    """Of the unit, as far as the spec names them."""
    parts: tuple[FixturePart, ...]
    timed: tuple[str, ...]
    """The faults whose switches a pattern generator drives."""
    triggers: tuple[str, ...]
    """The pins, and the faults' drive lines, that some run triggers on."""

    def at(self, position: Position) -> FixturePart | None:
        return next((part for part in self.parts if part.position is position), None)
