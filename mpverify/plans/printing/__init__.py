"""Lab plans, written in the format that a file's extension names."""

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, Final

from attrs import asdict
from attrs.filters import exclude
from markupsafe import Markup

from mpverify.core.files import format_of, write_text
from mpverify.core.steps import Hold, Step, Stimulus
from mpverify.core.units import seconds
from mpverify.plans.building.planner import draw_up
from mpverify.plans.fixture import Fixture
from mpverify.plans.plan import Plan
from mpverify.plans.printing import markdown, outline, workbook
from mpverify.plans.printing.schematic import schematic_svg
from mpverify.plans.sheet.stamp import Sampling
from mpverify.plans.sheet.writing import spare_readings
from mpverify.render.documents import json_document
from mpverify.render.pages import render_page


def write_plan(
    spec: str | Path,
    *paths: str | Path,
    only: Collection[str] = (),
    samples: int = 5,
    lots: int = 1,
    temperatures: Sequence[float] = (),
    supplies: Sequence[float] = (),
    guard_band: float = 0.0,
    first_day: bool = False,
) -> Plan:
    """Write the lab plan of a shipped part or a .req file to each of `paths`, in the formats of `FORMATS`.

    `samples` units come from each of `lots`. `temperatures` (°C) and `supplies` (V) stand in for the spec's corners.
    With `first_day`, it has only one row of each test that basic equipment can run.
    """
    files = list(map(Path, paths))
    for path in files:
        format_of(path, FORMATS)
        spare_readings(path)
    scope = Sampling(
        only=tuple(dict.fromkeys(only)),
        samples=samples,
        lots=lots,
        temperatures=tuple(sorted(set(map(float, temperatures)))),
        supplies=tuple(sorted(set(map(float, supplies)))),
        guard_band=float(guard_band),
    )
    plan = draw_up(spec, scope, first_day=first_day)
    for path in files:
        FORMATS[path.suffix.lower()](plan, path)
    return plan


def _write_html(plan: Plan, path: Path) -> None:
    write_text(path, render_page(__name__, "plan.html", outline=outline.outline(plan), draw=_drawn))


def _drawn(fixture: Fixture) -> Markup:
    return Markup(schematic_svg(fixture))


def _write_svg(plan: Plan, path: Path) -> None:
    write_text(path, schematic_svg(plan.fixture) + "\n")


def _write_json(plan: Plan, path: Path) -> None:
    content = asdict(plan, filter=exclude("waveform", "condition"), value_serializer=_plain)
    stamp = content.pop("stamp")
    del stamp["test"]  # each test has its own
    totals = {"entries": plan.entries, "minutes": plan.minutes, "automated_minutes": plan.automated_minutes}
    write_text(path, json_document({**stamp, **totals, **content}) + "\n")


def _plain(_owner: object, _field: object, value: Any) -> object:
    """Steps as a script would take them, in seconds."""
    if isinstance(value, Stimulus):
        return {"setup": [*map(_step, value.setup)], "steps": [*map(_step, value.steps)]}
    return [*map(partial(_plain, None, None), value)] if isinstance(value, tuple) and _are_stimuli(value) else value


def _are_stimuli(values: Sequence[object]) -> bool:
    return any(isinstance(each, Stimulus) for each in values[:1])


def _step(step: Step) -> dict[str, Any]:
    if isinstance(step, Hold):
        return {"set": dict(step.changes), "hold": seconds(step.duration)}
    return {"sweep": step.control, "levels": step.levels, "dwell": seconds(step.dwell)}


FORMATS: Final[Mapping[str, Callable[[Plan, Path], None]]] = {
    ".md": markdown.write,
    ".html": _write_html,
    ".xlsx": workbook.write_workbook,
    ".csv": workbook.write_rows,
    ".json": _write_json,
    ".svg": _write_svg,
}
