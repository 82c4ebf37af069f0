"""A plan's board on paper: its schematic and its parts list."""

import io
from collections.abc import Iterator, Sequence
from typing import Final

from mpverify.plans.board.drawing import INCHES_A_UNIT, BoardDrawing
from mpverify.plans.board.stress import MARGIN
from mpverify.plans.building.steps import sentence
from mpverify.plans.fixture import DeviceType, Fixture, FixturePart, PartKind
from mpverify.plans.plan import Plan
from mpverify.plans.printing.blocks import Block, Paragraph, Schematic, table

_SHARED_ROWS: Final = {
    DeviceType.TERMINAL: "Terminals for a source, each with a ground beside it",
    DeviceType.TEST_POINT: "Test points, each with a ground pin beside it",
}


def board_sections(plan: Plan) -> Iterator[Block]:
    """How to build the board: a few sentences, the schematic and the parts list."""
    fixture = plan.fixture
    yield Paragraph(" ".join(_introduction(plan)))
    yield Schematic(fixture)
    if any(part.stress for part in fixture.parts):
        source = "in this plan's runs on the model" if plan.modelled else "of this plan's sources"
        yield Paragraph(
            f"“Worst” is the highest level {source}, or else the rating of the part's pin. "
            f"The rating is at least {MARGIN:g} times that. "
            "Ringing is not included, nor the brief current of a capacitor into a short."
        )
    yield table(("Part", "Count", "Value", "Worst", "Rating", "What it is"), _rows(fixture.parts))


def _introduction(plan: Plan) -> Iterator[str]:
    fixture = plan.fixture
    if fixture.package:
        yield "Black is the application circuit, and orange is what this plan adds to it."
    else:
        yield "The spec states no pins or circuit, so start from the datasheet's application circuit."
        yield "Orange is what this plan adds to it."
    yield "Wires with the same blue name are joined."
    if any(part.count > 1 for part in fixture.parts):
        yield "A part marked × is there once for each string or each value, as the parts list says."
    if any(part.kind is PartKind.JUMPER for part in fixture.parts):
        yield "Jumpers are drawn as they are by default: one with a bar is on. Change them only with the power off."
    if fixture.note:
        yield sentence(fixture.note)
    if builds := [board for board in dict.fromkeys(stage.board for stage in plan.stages) if board]:
        yield f"These changes need another build of the board: {'; '.join(builds)}."


def _rows(parts: Sequence[FixturePart]) -> Iterator[Sequence[str]]:
    """One for each part, by kind. The terminals share one, and so do the test points."""
    order = list(PartKind)
    for part in sorted(parts, key=lambda part: (order.index(part.kind), len(part.reference), part.reference)):
        if part.device not in _SHARED_ROWS or not part.nets:
            named = part.name and part.name.removesuffix("x") not in part.purpose
            words = f"{part.name}: {part.purpose}" if named else part.purpose
            yield part.reference, str(part.count), " / ".join(part.values), part.stress, part.rating, sentence(words)
    for device, words in _SHARED_ROWS.items():
        if alike := [part for part in parts if part.device is device and part.nets]:
            listed = "; ".join(f"{part.reference} {_served(part)}" for part in alike)
            yield alike[0].kind.value, str(sum(part.count for part in alike)), "", "", "", f"{words}: {listed}."


def _served(part: FixturePart) -> str:
    """A test point may be on only some of the strings."""
    return part.values[0] if part.device is DeviceType.TEST_POINT else part.name


def schematic_svg(fixture: Fixture) -> str:
    """An `<svg>` element, on white."""
    svg = BoardDrawing(fixture, "svg").drawing.get_imagedata("svg").decode()
    return svg[svg.index("<svg") :].replace("<svg", '<svg role="img" style="background:#fff"', 1)


def schematic_png(fixture: Fixture, width: int) -> bytes:
    """`width` pixels wide."""
    from matplotlib.figure import Figure

    drawing = BoardDrawing(fixture, "matplotlib").drawing
    box = drawing.get_bbox()
    left, right, bottom, top = box.xmin - 0.5, box.xmax + 0.5, box.ymin - 0.5, box.ymax + 0.5
    figure = Figure(figsize=((right - left) * INCHES_A_UNIT, (top - bottom) * INCHES_A_UNIT))
    axes = figure.add_axes((0, 0, 1, 1))
    drawing.draw(show=False, canvas=axes)
    axes.set(xlim=(left, right), ylim=(bottom, top))
    axes.set_axis_off()
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=width / figure.get_figwidth())
    return picture.getvalue()
