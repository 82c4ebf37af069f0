"""A board as a schematic, drawn with schemdraw from its list of parts. Its panels are joined by the names of nets.

The power path runs from left to right, with all else hanging from it. The unit comes next, with each pin's own parts
beside it. Whatever is left is drawn last, so that no part of any circuit is missed.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import zip_longest
from typing import Any, Final, NamedTuple

from mpverify.core.steps import Control
from mpverify.language.circuit import GROUND
from mpverify.plans.board.parts import HIDDEN
from mpverify.plans.fixture import DeviceType, Fixture, FixturePart, PartKind, Position, UnitPin

Point = tuple[float, float]

WIDTH: Final = 30.0
"""Of the sheet, in the drawing's units."""
INCHES_A_UNIT: Final = 0.45
_FONT: Final = 12.5
_LINE, _LETTER = 0.46, 0.25
"""The height of a line of text, and the width of a letter."""
_ROW: Final = 1.15
"""From one chain of parts at a pin to the next."""
_DROP: Final = 1.75
"""The length of a part that hangs from the power path."""
_NET, _HEADING, _INK, _ADDED = "#1f5fa8", "#586474", "#1b2430", "#a8480f"
_ELEMENTS: Final = {
    DeviceType.RESISTOR: "Resistor",
    DeviceType.SHUNT: "Resistor",
    DeviceType.CAPACITOR: "Capacitor",
    DeviceType.INDUCTOR: "Inductor",
    DeviceType.DIODE: "Diode",
    DeviceType.ZENER: "Zener",
    DeviceType.LEDS: "LED",
    DeviceType.BUTTON: "Button",
    DeviceType.OPEN_SWITCH: "Switch",
}
_POLAR: Final = (
    DeviceType.DIODE,
    DeviceType.ZENER,
    DeviceType.LEDS,
    DeviceType.LOAD,
    DeviceType.PMOS,
    DeviceType.NMOS,
    DeviceType.TERMINAL,
)
_IN_LINE: Final = (
    *(DeviceType.LINK, DeviceType.SHUNT, DeviceType.CLOSED_SWITCH),
    *(DeviceType.INDUCTOR, DeviceType.DIODE, DeviceType.PMOS, DeviceType.LEDS),
)
"""What a power path is made of."""


class _Chain(NamedTuple):
    """Parts in series from one net, each with the net at its far end. That of a terminal is empty."""

    start: str
    links: Sequence[tuple[FixturePart, str]]


class _Tracer:
    """Follows the nets of a board, and hands out each part once."""

    def __init__(self, fixture: Fixture) -> None:
        self.left = [part for part in fixture.parts if part.device is not DeviceType.UNIT]
        self._ends = Counter(net for part in self.left for net in part.nets)
        self._pins = {name for pin in fixture.pinout for name in (pin.net, Control(pin.net).family)}

    def take(self, wanted: Callable[[FixturePart], bool]) -> list[FixturePart]:
        taken = [part for part in self.left if wanted(part)]
        self.left = [part for part in self.left if part not in taken]
        return taken

    def power_path(self) -> list[FixturePart]:
        """The longest way through the circuit's parts in series, in their own direction."""
        onward: dict[str, list[FixturePart]] = {}
        for part in self.left:
            if part.position is Position.CIRCUIT and part.device in _IN_LINE and GROUND not in part.nets[:2]:
                onward.setdefault(part.nets[0], []).append(part)
        longest: dict[str, list[FixturePart]] = {}

        def path_from(net: str) -> list[FixturePart]:
            if net not in longest:
                longest[net] = []  # which also ends a loop
                ways = ([part, *path_from(part.nets[1])] for part in onward.get(net, ()))
                longest[net] = max(ways, key=len, default=[])
            return longest[net]

        path = max(map(path_from, onward), key=len, default=[])
        self.take(path.__contains__)
        return path

    def test_points(self, net: str) -> list[FixturePart]:
        return self.take(lambda part: part.device is DeviceType.TEST_POINT and part.nets == (net,))

    def chains(self, net: str, *, at_pins: bool = True) -> list[_Chain]:
        """Every chain from `net`. Those that belong `at_pins` may be left for later."""
        firsts = [part for part in self._on(net) if at_pins or part.position is not Position.SETTING]
        firsts.sort(key=lambda part: (part.device is not DeviceType.TERMINAL, part.device is not DeviceType.CAPACITOR))
        return [self.chain(net, part) for part in firsts if part in self.left]

    def chain(self, net: str, first: FixturePart) -> _Chain:
        return _Chain(net, list(self._follow(net, first)))

    def _on(self, net: str) -> list[FixturePart]:
        return [part for part in self.left if net in part.nets[:2] and part.device is not DeviceType.TEST_POINT]

    def _follow(self, net: str, part: FixturePart | None) -> Iterator[tuple[FixturePart, str]]:
        while part:
            self.left.remove(part)
            net = "" if len(part.nets) == 1 else part.nets[part.nets[0] == net]
            yield part, net
            onward = self._on(net) if net != GROUND else []
            if self._ends[net] != 2 or net in self._pins:  # only the lower half of a divider goes on past a named net
                divides = part.device in (DeviceType.RESISTOR, DeviceType.NMOS) and part.position is Position.CIRCUIT
                onward = [
                    each for each in onward if divides and each.device is DeviceType.RESISTOR and GROUND in each.nets
                ]
            part = next(iter(onward), None)


class BoardDrawing:
    """Draws the panels of a board from the top down, into `drawing`."""

    def __init__(self, fixture: Fixture, canvas: Any) -> None:
        from schemdraw import Drawing, elements

        self._fixture, self._symbols, self._tracer = fixture, elements, _Tracer(fixture)
        self.drawing: Drawing = Drawing(canvas=canvas, show=False)
        self.drawing.config(fontsize=_FONT, lw=1.3, color=_INK, inches_per_unit=INCHES_A_UNIT, font="sans-serif")
        self._top = 0.0
        self._shown: set[str] = set()
        """The nets that have been drawn with their name."""
        self._power_path()
        self._unit()
        self._rest()

    def _power_path(self) -> None:
        path = self._tracer.power_path()
        if not path:
            return
        cut = self._first_of_the_string(path)
        leds = next((part for part in path if part.device is DeviceType.LEDS), None)
        bridges = self._tracer.take(lambda part: leds is not None and part.nets == leds.nets)
        if cut:
            self._rail("Power stage", path[:cut], [])
        if leds:
            self._rail(f"Each of the {leds.count} strings" if leds.count > 1 else "The string", path[cut:], bridges)

    def _first_of_the_string(self, path: Sequence[FixturePart]) -> int:
        """Where the power stage ends: at the last capacitor before the LEDs."""
        lit = next((n for n, part in enumerate(path) if part.device is DeviceType.LEDS), len(path))
        filtered = {part.net for part in self._fixture.parts if part.device is DeviceType.CAPACITOR}
        return lit if lit == len(path) else max((n for n in range(lit + 1) if path[n].net in filtered), default=lit)

    def _rail(self, heading: str, path: Sequence[FixturePart], bridges: Sequence[FixturePart]) -> None:
        """Parts in a row. Where the sheet ends, the row goes on below under the name of its net."""
        x, y = 0.4, self._panel(heading) - 1.3
        self._top = y - 1.2
        for net, part in zip_longest([path[0].net, *(each.nets[1] for each in path)], path):
            chains = self._tracer.chains(net, at_pins=False) if net not in self._shown else []
            needed = sum(map(_width_hanging, chains)) + (_length(part) if part else 0)
            if x > 1 and x + needed > WIDTH + 1 and not net.startswith(HIDDEN):
                self._between("Line", (x, y), (x + 0.3, y))
                self._net_end((x + 0.3, y), (1, 0), net)
                x, y = 0.4, self._top - 1.4
                self._top = y - 1.2
            start, x = self._node(net, chains, x, y)
            if part:
                if part.nets[2:]:  # its gate hangs where the last part's text would be
                    self._between("Line", (start, y), (start := max(start, x - 0.5), y))
                x = max(start + _length(part), x)
                self._in_line(part, start, x, y)
                for depth, bridge in enumerate(bridges if part.device is DeviceType.LEDS else (), 1):
                    self._bridge(bridge, start + 3.0 - 0.5 * depth, x - 0.7, y, depth)

    def _node(self, net: str, chains: Sequence[_Chain], x: float, y: float) -> tuple[float, float]:
        """A net of the power path with all that hangs from it. Returns where its wire ends, and where its text does."""
        first, end = x, x + self._name_net((x, y), net)
        for chain in chains:
            x += sum(0.8 + _LETTER * len(gate) for part, _ in chain.links for gate in part.nets[2:])
            self._dot((x, y))
            self._top = min(self._top, self._hang(chain, x, y))
            end, x = max(end, x + 0.05), x + _width_hanging(chain)
        self._between("Line", (first, y), (end, y))
        return end, x

    def _name_net(self, point: Point, net: str) -> float:
        """Write a net's name and its test points over the power path, and return the room that they take."""
        if net.startswith(HIDDEN):
            return 0.0
        self._shown.add(net)
        points = self._tracer.test_points(net)
        self._text((point[0] - 0.2, point[1] + 0.35), net, colour=_NET)
        for part in points:
            self._text((point[0] - 0.2, point[1] + 0.35 + _LINE), _caption(part)[0], colour=_ADDED)
        if points:
            self._add("Dot", point, open=True, color=_ADDED, radius=0.13, zorder=9)
        return _LETTER * len(net) + 0.1

    def _in_line(self, part: FixturePart, start: float, end: float, y: float) -> None:
        middle = (start + end) / 2
        if part.device is DeviceType.LEDS:
            self._between("LED", (start, y), (start + 1.7, y))
            self._between("Line", (start + 1.7, y), (end - 2.4, y), ls="--")
            self._between("LED", (end - 2.4, y), (end - 0.7, y))
            self._between("Line", (end - 0.7, y), (end, y))
        else:
            self._part(part, (start, y), (end, y), forward=True)
        lines = _caption(part)
        self._text((middle, y + 0.55 + _LINE * len(lines) / 2), "\n".join(lines), "center", _colour(part))

    def _bridge(self, part: FixturePart, start: float, end: float, y: float, depth: int) -> None:
        """A part across the last LEDs of a string."""
        low = y - 1.35 * depth
        for x in (start, end):
            self._dot((x, y))
            self._between("Line", (x, y), (x, low))
        self._part(part, (start, low), (end, low), forward=True)
        self._text(((start + end) / 2, low + 0.6), " ".join(_caption(part)), "center", _colour(part))
        self._top = min(self._top, low - 0.3)

    def _hang(self, chain: _Chain, x: float, y: float) -> float:
        """Draw `chain` downwards, and return the height of its lower edge."""
        near = chain.start
        for number, (part, far) in enumerate(chain.links):
            if number and self._is_named(near):
                self._dot((x, y))
                self._text((x + 0.25, y), near, colour=_NET)
                self._shown.add(near)
            length = (
                1.0 if part.device is DeviceType.TERMINAL else _DROP + 0.45 * (len(chain.links) == 1 or number == 0)
            )
            self._part(part, (x, y), (x, y - length), forward=part.nets[0] == near)
            height = y - (length if part.device is DeviceType.TERMINAL else length / 2 + 0.1 * (not number))
            self._text((x + 0.5, height), "\n".join(_caption(part)), colour=_colour(part))
            y, near = y - length, far
        self._net_end((x, y), (0, -1), near)
        return y - 0.75

    def _unit(self) -> None:
        fixture, pins = self._fixture, self._fixture.pinout
        unit = next(part for part in fixture.parts if part.device is DeviceType.UNIT)
        top = self._panel("The unit and its pins" + ". The spec gives no pin numbers" * (not fixture.package)) - 0.1
        left, right, half = WIDTH / 2 - 2.6, WIDTH / 2 + 2.6, -(-len(pins) // 2)
        sides = ((pins[:half], left, -1), (pins[half:], right, 1))
        bottom = min(top - 2.5, *(self._side(own, edge, way, top - 0.9) for own, edge, way in sides))
        corners = [(left, top), (right, top), (right, bottom), (left, bottom)]
        for start, end in zip(corners, [*corners[1:], corners[0]], strict=True):
            self._between("Line", start, end)
        self._text((WIDTH / 2, top - 0.4), " ".join([unit.reference, *unit.values]), "center")
        self._text((WIDTH / 2, bottom - 0.35), fixture.package, "center", _HEADING)
        for number, part in enumerate(self._tracer.take(lambda each: each.kind is PartKind.PROBE and not each.nets)):
            self._loose(part, f"{part.reference} {part.name}", 0.0, top - 0.3 - 0.6 * number, 0.0)
            bottom = min(bottom, top - 0.6 * number)
        self._top = bottom - 0.4

    def _side(self, pins: Sequence[UnitPin], edge: float, way: int, y: float) -> float:
        """The pins of one side of the unit, each with its own parts in rows. Returns the height of the last row."""
        outward = "left" if way > 0 else "right"
        for pin in pins:
            points = self._tracer.test_points(pin.net)
            chains = [] if pin.net == GROUND else self._tracer.chains(pin.net)
            y -= _ROW if chains else 0.9 if points else 0.62
            self._text((edge - way * 0.15, y), pin.name, "right" if way > 0 else "left")
            self._text((edge + way * 0.12, y + 0.2), pin.number, outward, _HEADING)
            x = edge + way * (0.9 + 1.3 * bool(points))
            self._between("Line", (edge, y), (x, y))
            for part in points:
                self._add("Dot", (edge + way * 1.45, y), open=True, color=_ADDED, radius=0.13, zorder=9)
                self._text((edge + way * 1.45, y + 0.36), _caption(part)[0], "center", _ADDED)
            if not chains:
                self._bare_pin((x, y), way, pin, probed=bool(points))
            elif self._is_elsewhere(pin.net):
                self._text((x + way * 0.1, y + 0.25), pin.net, outward, _NET)
                self._between("Line", (x, y), (x := x + way * (_LETTER * len(pin.net) + 0.3), y))
            for number, chain in enumerate(chains):
                if number:
                    self._dot((x, y))
                    self._between("Line", (x, y), (x, y := y - _ROW))
                self._across(chain, x, y, way)
            y -= 0.15 * bool(chains)
        return y - 0.5

    def _bare_pin(self, point: Point, way: int, pin: UnitPin, *, probed: bool) -> None:
        family = Control(pin.net).family
        if pin.net == GROUND:
            self._net_end(point, (way, 0), GROUND)
        elif self._is_elsewhere(pin.net) or family in self._shown:
            self._net_end(point, (way, 0), pin.net)
        elif not probed:
            words = "left open" if self._fixture.package else "as in the datasheet"
            self._text((point[0] + way * 0.15, point[1]), words, "left" if way > 0 else "right", _HEADING)

    def _across(self, chain: _Chain, x: float, y: float, way: int) -> None:
        near = chain.start
        for part, far in chain.links:
            caption = " ".join(_caption(part))
            if part.device is DeviceType.TERMINAL:
                self._part(part, (x, y), (x := x + way * 0.6, y), forward=True)
                self._text((x + way * 0.4, y), caption, "left" if way > 0 else "right", _colour(part))
                return
            end = x + way * max(1.7, 0.9 * _LETTER * len(caption) + 0.3)
            self._part(part, (x, y), (end, y), forward=part.nets[0] == near)
            self._text(
                ((x + end) / 2, y + 0.5 + 0.1 * (part.device is DeviceType.OPEN_SWITCH)),
                caption,
                "center",
                _colour(part),
            )
            x, near = end, far
        self._net_end((x, y), (way, 0), near)

    def _rest(self) -> None:
        """The parts that are on no pin and no power path, in rows."""
        if not self._tracer.left:
            return
        known = any(part.nets for part in self._tracer.left) or self._fixture.package
        x, y = 0.0, self._panel("Other parts" if known else "Other parts. Connect them as the datasheet does") - 0.7
        while self._tracer.left:
            part = self._tracer.left[0]
            start = next((net for net in part.nets if not net.startswith(HIDDEN)), part.net)
            chain = self._tracer.chain(start, part) if start and part.device is not DeviceType.TEST_POINT else None
            words = " ".join(dict.fromkeys([*_caption(part), part.name]))
            width = 4 + sum(2 + _LETTER * len(" ".join(_caption(each))) for each, _ in chain.links) if chain else 0.0
            width = width or max(_LETTER * len(words), 2.0) + 1.2
            if x and x + width > WIDTH:
                x, y = 0.0, y - 1.4
            if chain:
                self._net_end((x + 2, y), (-1, 0), start)
                self._across(chain, x + 2, y, 1)
            else:
                self._loose(self._tracer.left.pop(0), words, x, y, width - 1.2)
            x += width
        self._top = y - 0.6

    def _loose(self, part: FixturePart, words: str, x: float, y: float, length: float) -> None:
        if part.device is DeviceType.TEST_POINT:
            self._add("Dot", (x + 0.2, y), open=True, color=_ADDED, radius=0.13)
            self._text((x + 0.5, y), words, colour=_ADDED)
        else:
            self._part(part, (x + 0.2, y), (x + 0.2 + length, y), forward=True)
            self._text((x + 0.2 + length / 2, y + 0.55), words, "center", _colour(part))

    def _part(self, part: FixturePart, start: Point, end: Point, *, forward: bool) -> None:
        """The symbol of `part`. If it is `forward`, its first net is at `start`."""
        is_turned = not forward if part.device in _POLAR else end[0] < start[0]
        start, end = (end, start) if is_turned else (start, end)
        if part.device is DeviceType.TERMINAL:
            self._between("Line", start, end)
            self._add("Dot", end, open=True, radius=0.2, color=_ADDED, zorder=9)
        elif part.device in (DeviceType.PMOS, DeviceType.NMOS):
            self._transistor(part, start, end)
        elif part.device in (DeviceType.JUMPER, DeviceType.LINK, DeviceType.CLOSED_SWITCH):
            self._contacts(part.device, start, end)
        elif part.device is DeviceType.LOAD:
            at = _along(start, end)
            self._between("Line", start, at(-0.3, 0))
            self._between("Line", at(0.3, 0), end)
            self._between("Arrow", at(-0.2, 0), at(0.22, 0), headwidth=0.14, headlength=0.18)
            self._add("Dot", at(0, 0), open=True, radius=0.3, fill=None, zorder=0)
        else:
            self._between(_ELEMENTS[part.device], start, end, color=_colour(part))

    def _contacts(self, device: DeviceType, start: Point, end: Point) -> None:
        """A jumper as two pins in a frame, which a bar joins if it is on; or a switch that is closed."""
        at = _along(start, end)
        self._between("Line", start, at(-0.28, 0))
        self._between("Line", at(0.28, 0), end)
        for side in (-0.28, 0.28):
            self._add("Dot", at(side, 0), open=device is DeviceType.CLOSED_SWITCH, color=_ADDED, radius=0.09, zorder=9)
        if device is DeviceType.CLOSED_SWITCH:
            self._between("Line", at(-0.28, 0), at(0.42, 0.15), color=_ADDED)
            return
        frame = [at(-0.5, -0.2), at(0.5, -0.2), at(0.5, 0.2), at(-0.5, 0.2)]
        for one, other in zip(frame, [*frame[1:], frame[0]], strict=True):
            self._between("Line", one, other, color=_ADDED)
        if device is DeviceType.LINK:
            self._between("Line", at(-0.28, 0), at(0.28, 0), color=_ADDED, lw=3)

    def _transistor(self, part: FixturePart, start: Point, end: Point) -> None:
        """A MOSFET with its gate below it, or to its left, and a letter at its source and at its drain."""
        at = _along(start, end)
        for one, other in (
            *(
                (start, at(-0.35, 0)),
                (at(-0.35, 0), at(-0.35, -0.4)),
                (at(0.35, -0.4), at(0.35, 0)),
                (at(0.35, 0), end),
            ),
            *((at(-0.5, -0.4), at(0.5, -0.4)), (at(-0.35, -0.55), at(0.35, -0.55)), (at(0, -0.55), at(0, -0.9))),
        ):
            self._between("Line", one, other)
        for side, letter in zip((-0.62, 0.62), "SD" if part.device is DeviceType.PMOS else "DS", strict=True):
            self._text(at(side * 1.1, -0.27), letter, "center", _HEADING)
        (x, y), (middle, _) = at(0, -0.9), at(0, 0)
        self._net_end((x, y), (0, -1) if x == middle else (1 if x > middle else -1, 0), part.nets[2])

    def _is_named(self, net: str) -> bool:
        return any(pin.net == net for pin in self._fixture.pinout)

    def _is_elsewhere(self, net: str) -> bool:
        """Whether a pin's net is also drawn, or still to be drawn, in another place."""
        ends = (part.nets[1:] for part in self._tracer.left)
        return net in self._shown or any(net in nets for nets in ends)

    def _net_end(self, point: Point, way: tuple[int, int], net: str) -> None:
        """End a wire that runs in the direction `way`: at ground, or with the name of its net."""
        x, y = point
        if net == GROUND:
            turn = {(0, -1): 0, (1, 0): 90, (-1, 0): -90}[way]
            self.drawing.add(self._symbols.Ground().theta(turn).at(point))
        elif net:
            self._shown.add(net)
            self._add("Dot", point, color=_NET)
            align = {0: "center", 1: "left", -1: "right"}[way[0]]
            self._text((x + 0.25 * way[0], y + 0.42 * way[1]), net, align, _NET)

    def _panel(self, heading: str) -> float:
        """Rule off a new panel, and return the height at which its drawing may begin."""
        y = self._top - 0.3
        self._between("Line", (0, y), (WIDTH, y), color="#d5dae1")
        self._text((0, y - 0.4), heading, colour=_HEADING)
        return y - 0.9

    def _dot(self, point: Point) -> None:
        self._add("Dot", point)

    def _between(self, symbol: str, start: Point, end: Point, **style: object) -> None:
        if start != end:
            self.drawing.add(getattr(self._symbols, symbol)(**style).endpoints(start, end))

    def _add(self, symbol: str, point: Point, **style: object) -> None:
        self.drawing.add(getattr(self._symbols, symbol)(**style).theta(0).at(point))

    def _text(self, point: Point, text: str, align: Any = "left", colour: str = _INK) -> None:
        plain = re.sub(r"[^\w\s.,;:'%/×+…-]|[^\S\n ]", "", text)  # schemdraw reads markup and mathematics in a label
        lines = plain.splitlines()  # its own spacing would put an underscore into the next line
        for number, line in enumerate(lines):
            label = self._symbols.Label().theta(0).at((point[0], point[1] + _LINE * ((len(lines) - 1) / 2 - number)))
            self.drawing.add(label.label(line, loc="center", ofst=(0, 0), halign=align, valign="center", color=colour))


def _along(start: Point, end: Point) -> Callable[[float, float], Point]:
    """Gives the point that is some way onward from the middle of a straight wire, and some way to its left."""
    (x0, y0), (x1, y1) = start, end
    length = abs(x1 - x0) + abs(y1 - y0)
    dx, dy = (x1 - x0) / length, (y1 - y0) / length
    return lambda on, left: ((x0 + x1) / 2 + on * dx - left * dy, (y0 + y1) / 2 + on * dy + left * dx)


def _colour(part: FixturePart) -> str:
    """What the plan adds to the application circuit has a colour of its own."""
    added = part.kind in (PartKind.SWITCH, PartKind.JUMPER) or part.device is DeviceType.SHUNT
    return _ADDED if added or part.position in (Position.BRANCH, Position.PROBED) else _INK


def _caption(part: FixturePart) -> list[str]:
    """Its reference; the fault, signal or board value of a part that is worked; and its default value."""
    reference = part.reference + f" ×{part.count}" * (part.count > 1 and part.device is not DeviceType.LEDS)
    worked = part.kind in (PartKind.SWITCH, PartKind.JUMPER) and part.position is not Position.BRANCH
    named = (worked and part.position is not Position.SETTING) or part.device in (DeviceType.TERMINAL, DeviceType.SHUNT)
    values = [] if part.kind in (PartKind.SOURCE, PartKind.JUMPER, PartKind.PROBE) else part.values[:1]
    more = " …" * (len(part.values) > 1)
    kind = {DeviceType.PMOS: ["PMOS"], DeviceType.NMOS: ["NMOS"]}.get(part.device, [])
    return [reference, *kind, *[part.name] * bool(named and part.name), *(value + more for value in values)]


def _length(part: FixturePart) -> float:
    """Of a part in the power path."""
    least = 8.2 if part.device is DeviceType.LEDS else 2.6 if part.nets[2:] else 1.9
    return max(least, _LETTER * max(map(len, _caption(part))) + 0.8)


def _width_hanging(chain: _Chain) -> float:
    return 1.15 + _LETTER * max(len(line) for part, far in chain.links for line in (*_caption(part), far[:4]))
