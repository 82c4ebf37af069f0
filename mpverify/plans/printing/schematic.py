"""The validation board as a schematic, drawn with schemdraw. Its panels are joined by the names of their nets."""

import io
import re
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import Any, Final

from mpverify.plans.building.fixture import STRING_END
from mpverify.plans.fixture import Fixture, FixturePart, PartKind, Position

Point = tuple[float, float]

WIDTH: Final = 30.0
"""Of the sheet, in the drawing's units."""
_FONT: Final = 10
_LINE: Final = 0.42
_INCHES_A_UNIT: Final = 0.45
_NET, _HEADING, _INK = "#1f5fa8", "#586474", "#1b2430"
_SYMBOLS: Final = {
    PartKind.SOURCE: "SourceV",
    PartKind.LOAD: "SourceI",
    PartKind.SWITCH: "Switch",
    PartKind.DIODE: "Diode",
    PartKind.LEDS: "LED",
    PartKind.RESISTOR: "Resistor",
    PartKind.CAPACITOR: "Capacitor",
    PartKind.INDUCTOR: "Inductor",
}


def schematic_svg(fixture: Fixture) -> str:
    """An `<svg>` element, on white."""
    svg = _Sheet(fixture, "svg").drawing.get_imagedata("svg").decode()
    return svg[svg.index("<svg") :].replace("<svg", '<svg role="img" style="background:#fff"', 1)


def schematic_png(fixture: Fixture, width: int) -> bytes:
    """`width` pixels wide."""
    from matplotlib.figure import Figure

    drawing = _Sheet(fixture, "matplotlib").drawing
    box = drawing.get_bbox()
    left, right, bottom, top = box.xmin - 0.5, box.xmax + 0.5, box.ymin - 0.5, box.ymax + 0.5
    figure = Figure(figsize=((right - left) * _INCHES_A_UNIT, (top - bottom) * _INCHES_A_UNIT))
    axes = figure.add_axes((0, 0, 1, 1))
    drawing.draw(show=False, canvas=axes)
    axes.set(xlim=(left, right), ylim=(bottom, top))
    axes.set_axis_off()
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=width / figure.get_figwidth())
    return picture.getvalue()


class _Sheet:
    """Draws the panels from the top down."""

    def __init__(self, fixture: Fixture, canvas: Any) -> None:
        from schemdraw import Drawing, elements

        self._fixture, self._symbols = fixture, elements
        self.drawing: Drawing = Drawing(canvas=canvas, show=False)
        self.drawing.config(fontsize=_FONT, lw=1.2, color=_INK, inches_per_unit=_INCHES_A_UNIT, font="sans-serif")
        self._top = 0.0
        self._unit_and_trigger()
        if fixture.at(Position.RECTIFIER):
            self._power_stage()
            self._string()
        self._branches()
        self._settings()

    def _unit_and_trigger(self) -> None:
        fixture, unit = self._fixture, self._fixture.at(Position.SOCKET)
        assert unit
        top, half = self._panel("Unit, probes and trigger"), -(-len(fixture.pins) // 2)
        bottom = self._block(4.5, top, _caption(unit), fixture.pins[:half], fixture.pins[half:])
        probed = [part for part in fixture.parts if part.position is Position.PROBED]
        rows = max(-(-len(probed) // 2), 1)
        for number, part in enumerate(probed):
            x, y = 12.3 + 4.2 * (number // rows), top - 0.6 - 0.7 * (number % rows)
            self._add("Dot", (x, y), open=True)
            self._text((x + 0.3, y), f"{part.reference} {part.name}")
            bottom = min(bottom, y)
        if fixture.triggers:
            bottom = min(bottom, self._block(23.6, top, "Selector", fixture.triggers, ["scope trigger"]))
        if fixture.timed:
            bottom = min(bottom, self._block(23.6, bottom - 0.6, "Pattern\ngenerator", [], fixture.timed))
        self._top = bottom

    def _power_stage(self) -> None:
        at, y = self._fixture.at, self._panel("Power stage") - 1.6
        capacitor, rectifier, inductor = at(Position.INPUT_CAPACITOR), at(Position.RECTIFIER), at(Position.INDUCTOR)
        assert capacitor and rectifier
        self._net((1.2, y), capacitor.net, "left")
        x = self._series(None, self._series(feed := at(Position.FEED), 1.2, y, 2.4), y, 0.6)
        self._to_ground(capacitor, x, y)
        if feed:
            self._between("Line", (x, y), (x, y + 0.9))
            self._net((x, y + 0.9), feed.net, "right")
        if gate := at(Position.INPUT_SWITCH):
            x = self._series(None, x, y, 2.4)
            symbol = self._symbols.PMos().theta(90).anchor("source").at((x, y))
            placed = self.drawing.add(symbol)
            self._net(tuple(placed.absanchors["gate"]), gate.net, "bottom")
            self._text((x + 0.5, y + 0.5), gate.reference)
            x = placed.absanchors["drain"][0]
        x = self._series(inductor, x, y, 4.2)
        self._switch_node(x, y, inductor.net if inductor else "")
        x = self._series(at(Position.RECTIFIER_OPEN), x, y, 2.8)
        x = self._series(rectifier, x, y, 2.2)
        self._to_ground(at(Position.OUTPUT_CAPACITOR), x, y)
        if short := at(Position.OUTPUT_SHORT):
            self._to_ground(short, x := self._series(None, x, y, 2.9), y)
        if (bleeder := at(Position.BLEEDER)) and (discharge := at(Position.DISCHARGE)):
            x = self._series(None, x, y, 3.2)
            self._add("Dot", (x, y))
            self._downwards(discharge, x, y, 1.8)
            self._to_ground(bleeder, x, y - 1.8, joined=False)
        if top := at(Position.DIVIDER_TOP):
            x = self._series(None, x, y, 2.6)
            self._downwards(top, x, y, 2.4)
            self._add("Dot", (x, y))
            self._net((x, y - 2.4), top.net, "right")
            self._to_ground(at(Position.DIVIDER_BOTTOM), x, y - 2.4)
        self._net((self._series(None, x, y, 1.2), y), rectifier.net, "right")
        self._top = y - 5.6

    def _switch_node(self, x: float, y: float, pin: str) -> None:
        self._add("Dot", (x, y))
        transistor, sense = self._fixture.at(Position.POWER_SWITCH), self._fixture.at(Position.CURRENT_SENSE)
        if transistor is None:
            self._between("Line", (x, y), (x, y - 1.2))
            self._net((x, y - 1.2), pin, "bottom")
            return
        placed = self.drawing.add(self._symbols.NMos().theta(0).anchor("drain").at((x, y - 0.3)))
        self._between("Line", (x, y), (x, y - 0.3))
        self._net(tuple(placed.absanchors["gate"]), transistor.net, "left")
        self._text((x + 0.3, y - 1.1), transistor.reference)
        source = placed.absanchors["source"][1]
        if sense:
            self._net((x, source), sense.net, "right")
        self._to_ground(sense, x, source)

    def _string(self) -> None:
        at = self._fixture.at
        string, rectifier = at(Position.STRING), at(Position.RECTIFIER)
        assert string and rectifier
        y = self._panel(f"Each of the {string.count} strings" if string.count > 1 else "The string") - 1.6
        self._net((1.6, y), rectifier.net, "left")
        start = self._series(at(Position.STRING_OPEN), 1.6, y, 3.2)
        self._between("LED", (start, y), (start + 2.5, y))
        self._between("Line", (start + 2.5, y), (start + 3.5, y), ls=":")
        self._between("LED", (start + 3.5, y), (x := start + 6, y))
        self._text((start + 3, y + 1.2), _caption(string).replace("\n", ": "), "center")
        self._top = y - 1
        if short := at(Position.STRING_SHORT):
            for end in (start + 3.5, x):
                self._add("Dot", (end, y))
                self._between("Line", (end, y), (end, y - 1.3))
            self._between("Switch", (start + 3.5, y - 1.3), (x, y - 1.3))
            self._text((x - 1.25, y - 1.9), _caption(short).replace("\n", ": "), "center")
            self._top = y - 2.2
        x = self._series(None, x, y, 1.8)
        if shunt := at(Position.STRING_SHUNT):
            self._net((x, y), f"{STRING_END}{'x' * string.net.endswith('x')}", "bottom")
            x = self._series(shunt, x, y, 3.6)
        if feedback := at(Position.FEEDBACK):
            self._to_ground(feedback, x, y)
            x, self._top = self._series(None, x, y, 1.5), y - 3.2
        if string.net:
            self._net((x, y), string.net, "right")

    def _branches(self) -> None:
        parts = (part for part in self._fixture.parts if part.position is Position.BRANCH)
        branches = [list(chain) for _, chain in groupby(parts, lambda part: part.branch)]
        if branches:
            lengths = [2.4 * len(chain) + 3.6 for chain in branches]
            for chain, (x, y) in zip(branches, self._flow("Sources", lengths, 2.9), strict=True):
                self._chain(chain, x, y)

    def _chain(self, parts: Sequence[FixturePart], x: float, y: float) -> None:
        if parts[0].kind is PartKind.SOURCE:
            self._add("Ground", (x + 0.3, y))
        else:
            self._add("Dot", (x + 0.3, y), open=True)
        end = x + 0.3
        for part in parts:
            end = self._series(part, end, y, 2.4, named=part.name != parts[0].name)
        self._net((end, y), parts[-1].net, "right")

    def _settings(self) -> None:
        parts = [part for part in self._fixture.parts if part.position is Position.SETTING]
        if not parts:
            return
        heading = "Where the datasheet's circuit has them; a selector picks one of several values"
        for part, (x, y) in zip(parts, self._flow(heading, [7.4] * len(parts), 2.8), strict=True):
            self._add("Dot", (x + 0.3, y), open=True)
            end = x + 0.3
            if part.values[1:]:
                self._between("Switch", (end, y), (end := end + 1.8, y))
            self._add("Dot", (self._series(part, end, y, 3.2), y), open=True)

    def _flow(self, heading: str, lengths: Iterable[float], height: float) -> list[Point]:
        """Where each of some things begins, in rows across the sheet."""
        x, y, places = 0.0, self._panel(heading) - height + 1.2, []
        for length in lengths:
            if x and x + length > WIDTH:
                x, y = 0.0, y - height
            places.append((x, y))
            x += length
        self._top = y - 1
        return places

    def _panel(self, heading: str) -> float:
        """Rule off a new panel, and return the height at which its drawing may begin."""
        y = self._top - 0.5
        self._between("Line", (0, y), (WIDTH, y), color="#d5dae1")
        self._text((0, y - 0.5), heading, colour=_HEADING)
        return y - 1.1

    def _block(self, x: float, top: float, title: str, left: Sequence[str], right: Sequence[str]) -> float:
        """A box with a net at each of its pins. Returns the height of its lower edge."""
        bottom, width = top - 0.7 * max(len(left), len(right), 2) - 0.5, 2.6
        corners = [(x, top), (x + width, top), (x + width, bottom), (x, bottom)]
        for start, end in zip(corners, [*corners[1:], corners[0]], strict=True):
            self._between("Line", start, end)
        self._text((x + width / 2, (top + bottom) / 2), title, "center")
        for nets, edge, side, lead in ((left, x, "left", -0.5), (right, x + width, "right", 0.5)):
            for number, net in enumerate(nets):
                y = top - 0.6 - 0.7 * number
                self._between("Line", (edge, y), (edge + lead, y))
                self._net((edge + lead, y), net, side)
        return bottom

    def _series(self, part: FixturePart | None, x: float, y: float, length: float, *, named: bool = True) -> float:
        """`part`, or else a wire, from left to right. Returns where it ends."""
        self._between(_SYMBOLS[part.kind] if part else "Line", (x, y), (x + length, y))
        if part:
            caption = _caption(part, named=named)
            above = 0.75 + 0.2 * (caption.count("\n") + (part.kind is PartKind.SOURCE))
            self._text((x + length / 2, y + above), caption, "center")
        return x + length

    def _downwards(self, part: FixturePart, x: float, y: float, length: float) -> None:
        self._between(_SYMBOLS[part.kind], (x, y), (x, y - length))
        self._text((x + 0.55, y - length / 2), _caption(part, stacked=True))

    def _to_ground(self, part: FixturePart | None, x: float, y: float, *, joined: bool = True) -> None:
        if joined:
            self._add("Dot", (x, y))
        if part:
            self._downwards(part, x, y, 2.4)
        self._add("Ground", (x, y - 2.4 * bool(part)))

    def _net(self, point: Sequence[float], name: str, side: str) -> None:
        x, y = point
        self._add("Dot", (x, y), open=True, color=_NET)
        places = {"left": (x - 0.25, y, "right"), "right": (x + 0.25, y, "left"), "bottom": (x, y - 0.45, "center")}
        self._text(places[side][:2], name, places[side][2], _NET)

    def _between(self, symbol: str, start: Point, end: Point, **style: object) -> None:
        self.drawing.add(getattr(self._symbols, symbol)(**style).endpoints(start, end))

    def _add(self, symbol: str, point: Point, **style: object) -> None:
        self.drawing.add(getattr(self._symbols, symbol)(**style).theta(0).at(point))

    def _text(self, point: Point, text: str, align: Any = "left", colour: str = _INK) -> None:
        plain = re.sub(r"[^\w\s.,;:'%/×+-]|[^\S\n ]", "", text)  # schemdraw reads markup and mathematics in a label
        lines = plain.split("\n")  # its own spacing would put an underscore into the next line
        for number, line in enumerate(lines):
            label = self._symbols.Label().theta(0).at((point[0], point[1] + _LINE * ((len(lines) - 1) / 2 - number)))
            self.drawing.add(label.label(line, loc="center", ofst=(0, 0), halign=align, valign="center", color=colour))


def _caption(part: FixturePart, *, named: bool = True, stacked: bool = False) -> str:
    """Its reference and name, and under them its values; or, if `stacked`, each on a line of its own."""
    times = f" ×{part.count}" if part.count > 1 and part.position is Position.BRANCH else ""
    names = [part.reference + times, *([part.name] if named and part.name else [])]
    values = [*part.values[:3], *(["..."] if part.values[3:] else [])]
    return "\n".join([*names, *values] if stacked else filter(None, [" ".join(names), " / ".join(values)]))
