"""Lab plans, written in the format that a file's extension names."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, Final

from attrs import asdict
from attrs.filters import exclude
from markupsafe import Markup

from mpverify.core.files import format_of, write_text
from mpverify.core.steps import Hold, Step, Stimulus
from mpverify.core.units import seconds
from mpverify.plans.budget import Budget
from mpverify.plans.building.planner import draw_up
from mpverify.plans.plan import Plan
from mpverify.plans.printing import markdown, outline, workbook
from mpverify.plans.printing.schematic import schematic_svg
from mpverify.plans.printing.sketches import sketch_svg
from mpverify.plans.sheet.stamp import Sampling
from mpverify.plans.sheet.writing import spare_readings
from mpverify.render.documents import json_document
from mpverify.render.pages import render_page


def write_plan(
    spec: str | Path,
    *paths: str | Path,
    only: Collection[str] = (),
    samples: int | None = None,
    lots: int = 1,
    temperatures: Sequence[float] = (),
    supplies: Sequence[float] = (),
    guard_band: float = 0.0,
    first_day: bool = False,
    hours: float | None = None,
) -> Plan:
    """Write the lab plan of a shipped part or a .req file to each of `paths`, in the formats of `FORMATS`.

    `samples` units come from each of `lots`: 5 unless said, or 1 with `hours`. `temperatures` (°C) and `supplies` (V)
    stand in for the spec's corners. With `hours`, it has the tests that fit that time on one unit. With `first_day`,
    it has only one row of each test that basic equipment can run.
    """
    scope = Sampling(
        only=tuple(dict.fromkeys(only)),
        samples=(1 if hours else 5) if samples is None else samples,
        lots=lots,
        temperatures=tuple(sorted(set(map(float, temperatures)))),
        supplies=tuple(sorted(set(map(float, supplies)))),
        guard_band=float(guard_band),
    )
    files = list(map(Path, paths))
    require_writable(files)
    plan = draw_up(spec, scope, Budget(hours=hours, first_day=first_day) if hours is not None or first_day else None)
    write(plan, files)
    return plan


def require_writable(paths: Iterable[Path]) -> None:
    """Refuse an unknown format, or a file that holds readings, before any work is done for it."""
    for path in paths:
        format_of(path, FORMATS)
        spare_readings(path)


def write(plan: Plan, paths: Iterable[Path]) -> None:
    """Write `plan` to each of `paths`, in the format that its extension names."""
    for path in paths:
        FORMATS[path.suffix.lower()](plan, path)


def _write_html(plan: Plan, path: Path) -> None:
    drawings = {"draw": lambda each: Markup(schematic_svg(each)), "sketch": lambda each: Markup(sketch_svg(each))}
    write_text(path, render_page(__name__, "plan.html", outline=outline.outline(plan), **drawings))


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
