"""A chip's pins and its application circuit, as a .circuit file states them. docs/board.md describes that file.

The circuit is a list of elements between named nets. A net that has a signal's name is that signal. A name that ends
in `x` stands for one on each string, as it does in a rule.
"""

from enum import StrEnum
from typing import Final

from attrs import field, frozen

from mpverify.core.diagnostics import Span

GROUND: Final = "GND"


class ElementKind(StrEnum):
    """What an element is. Its value is the word that its statement begins with."""

    RESISTOR = "resistor"
    CAPACITOR = "capacitor"
    INDUCTOR = "inductor"
    DIODE = "diode"
    """From anode to cathode, like the next two."""
    ZENER = "zener"
    LEDS = "leds"
    PMOS = "pmos"
    """From source to drain."""
    NMOS = "nmos"
    """From drain to source."""
    LOAD = "load"
    BUTTON = "button"

    # These are no parts of the application, but places where a plan may need one.
    BREAK = "break"
    """A wire that a fault opens."""
    SHORT = "short"
    """Two nets that a fault joins."""
    CURRENT = "current"
    """A wire in which a current is read."""
    FEED = "feed"
    """A wire that is opened for the runs with some fault. Its far end then has a supply of its own."""
    TIE = "tie"
    """A pin that is tied to the supply while that is low."""
    SPARE = "spare"
    """Where the pins of the strings that are not in use go."""
    FORCE = "force"
    """A level that a test by hand applies."""


@frozen
class Magnitude:
    """A number with its unit."""

    value: float
    unit: str


@frozen(kw_only=True)
class Element:
    """One part, or one place for a part, between two nets."""

    kind: ElementKind
    name: str
    """A part's reference. For a place, the fault, signal, board value or test that it serves."""
    nets: tuple[str, str]
    gate: str = ""
    value: Magnitude | str | None = None
    """A text is the name of a board value."""
    figures: tuple[str, ...] = ()
    """Board values that describe the part. To change one takes another build of the board."""
    taps: tuple[str, ...] = ()
    """Board values of the part that jumpers select."""
    carries: tuple[str, ...] = ()
    """The model's signals for the current in it."""
    rated: Magnitude | None = None
    """The most that it stands between its nets; for a transistor, between its gate and its source."""
    needed_for: str = ""
    """It is fitted only if the plan uses this fault or board value."""
    unless: str = ""
    """It is connected only while this board value is 0."""
    fixed: bool = False
    """It carries the switching current, so no jumper may select it."""
    purpose: str = ""
    span: Span = field(eq=False, repr=False)

    @property
    def terminals(self) -> tuple[str, ...]:
        return (*self.nets, self.gate) if self.gate else self.nets


@frozen(kw_only=True)
class PackagePin:
    """One pin of the package."""

    number: str
    """Empty if it is not known."""
    name: str
    net: str
    unused: bool = False
    """It is left open on purpose."""
    span: Span = field(eq=False, repr=False)


@frozen(kw_only=True)
class Circuit:
    """A package, its pins and what is connected to them."""

    package: str = ""
    note: str = ""
    pins: tuple[PackagePin, ...] = ()
    elements: tuple[Element, ...] = ()

    def of_kind(self, *kinds: ElementKind) -> list[Element]:
        return [each for each in self.elements if each.kind in kinds]
