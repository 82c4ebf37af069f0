"""The few hundred points of a trace that show a verdict."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import pairwise
from typing import Final

import numpy as np

from mpverify.core.diagnostics import InputError
from mpverify.core.results import Series, Waveform
from mpverify.core.trace import Signal, Trace
from mpverify.core.units import NUMBER, PS_PER_SECOND, picoseconds, seconds
from mpverify.language import tree
from mpverify.language.readback import dimension_of
from mpverify.monitor.inputs import Context, folded, needs, signals_in
from mpverify.monitor.lines import Line
from mpverify.monitor.record import RuleView, holds

POINTS: Final = 300
CLOSEST_ZOOM: Final = 50
"""A picture shows at least this part of the record."""


def waveform(
    node: tree.Node, trace: Trace, context: Context, string: int | None, marks: Iterable[tuple[str, int]] = ()
) -> Waveform:
    """The signals that a rule or a limit row reads, around `marks` if the record is much longer than they span."""
    levels = []
    if isinstance(node, tree.Limit) and node.method:
        row, node = node, node.method
        levels = list(_limits(row, context, string))
        marks = (*marks, *_delay_marks(row, trace, context, string))
    marks = tuple((name, time) for name, time in marks if trace.start <= time <= trace.end)
    view = _view(node, trace, context, [time for _, time in marks])
    units = {ref.on(x): _unit(ref) for ref, x in signals_in(node, context.strings, string)}
    units |= {name: "%" if name.endswith(".duty") else "" for name in needs(node, context, string) - units.keys()}
    levels += _levels(node, context, string)
    drawn = tuple(
        series(name, trace, view, unit, sorted({level for each, level in levels if each == name}))
        for name, unit in units.items()
        if (signal := trace.signals.get(name)) and len(signal.times)
    )
    drawn += tuple(_statistics(node, trace, context, string, view))
    return Waveform(drawn, tuple((name, seconds(time)) for name, time in marks))


def _statistics(
    node: tree.Node, trace: Trace, context: Context, string: int | None, view: tuple[int, int]
) -> Iterator[Series]:
    """Each count, ripple and slope that is compared with something: no signal's own axis can show these."""
    levels: dict[tree.Window, set[float]] = {}
    for subject, bound in (sides for each in tree.walk(node) for sides in _sides(each)):
        while isinstance(subject, tree.Phrase):
            subject = subject.body
        if isinstance(subject, tree.Window) and not (subject.statistic.is_level or subject.statistic.is_periodic):
            level = _number(bound, context)
            levels.setdefault(subject, set()).update(() if level is None else (level,))
    for window, bounds in levels.items():
        for each in context.strings if string is None and tree.per_string(window) else (string,):
            with np.errstate(all="ignore"):
                record = RuleView(trace, context, each)
                wave = record.wave(record.value(window, each))
                values = np.where(wave.high.at(wave.low.times) < np.inf, wave.low.values, np.nan)
            name = f"{window.statistic} of {', '.join(sorted(needs(window, context, each)))}"
            derived = Trace.of({name: Signal(wave.low.times, np.where(np.isfinite(values), values, np.nan))})
            yield series(name, derived, view, (dimension_of(window) or NUMBER).unit, sorted(bounds))


def _sides(node: tree.Node) -> list[tuple[tree.Expr, tree.Expr]]:
    """Each value that `node` compares, and what with."""
    if isinstance(node, tree.Compare):
        return [(node.left, node.right), (node.right, node.left)]
    return [(node.value, end) for end in (node.low, node.high) if end] if isinstance(node, tree.InRange) else []


def _unit(ref: tree.SignalRef) -> str:
    return (ref.dimension.unit or "%") if ref.dimension else "logic"


@np.errstate(all="ignore")
def series(
    name: str, trace: Trace, view: tuple[int, int] | None = None, unit: str = "", thresholds: Iterable[float] = ()
) -> Series:
    """A signal between two times, as points to join with straight lines. Over-range samples lie at the range's end."""
    signal, (start, end) = trace.signals[name], view or (trace.start, trace.end)
    unit = unit or signal.unit or ""
    start, end = max(start, int(signal.times[0])), min(end, int(signal.times[-1]))
    if start > end:
        return Series(name, unit, (), (), tuple(thresholds))
    shown = slice(max(signal.times.searchsorted(start) - 1, 0), signal.times.searchsorted(end, "right") + 1)
    values = signal.values[shown]
    if not np.isfinite(values).all():
        values = np.nan_to_num(values, nan=np.inf, posinf=signal.ceiling, neginf=signal.floor)
        values[np.isinf(values)] = np.inf  # a gap
    line = (Line.stepped if signal.held or unit == "logic" else Line)(signal.times[shown], values)
    if line.times[0] < start or line.times[-1] > end:
        line = line.between(start, end)
    kept = _outline(line)
    points = tuple(value if np.isfinite(value) else None for value in line.values[kept].tolist())
    return Series(name, unit, tuple((line.times[kept] / PS_PER_SECOND).tolist()), points, tuple(thresholds))


def _outline(line: Line) -> list[int]:
    """The points that keep the shape: in each slice of time both ends, both extremes, the largest step, any gap."""
    if len(line.times) <= POINTS:
        return list(range(len(line.times)))
    gaps = np.isinf(line.values)
    broken = gaps.any()
    slices = POINTS // (7 if broken else 6)
    cuts = line.times.searchsorted(np.linspace(line.times[0], line.times[-1], slices + 1)[1:-1].astype(np.int64))
    kept: set[int] = set()
    for first, stop in pairwise(sorted({0, *cuts.tolist(), len(line.times)})):
        values = line.values[first:stop]
        kept |= {first, stop - 1, first + int(values.argmin()), first + int(values.argmax())}
        if broken:
            kept.add(first + int(np.where(gaps[first:stop], -np.inf, values).argmax()))
        if len(values) > 1:
            steps = np.abs(np.diff(values))
            step = first + int((np.nan_to_num(steps) if broken else steps).argmax())
            kept |= {step, step + 1}
    return sorted(kept)


def _view(node: tree.Node, trace: Trace, context: Context, marks: list[int]) -> tuple[int, int]:
    if not marks:
        return trace.start, trace.end
    spans = [each.length for each in tree.walk(node) if isinstance(each, tree.Window | tree.Held)]
    if isinstance(node, tree.When | tree.OnlyWhen):
        spans.append(node.duration)
    lead_in = round(sum(_number(span, context) or 0 for span in spans) * PS_PER_SECOND)
    start, end, length = min(marks) - lead_in, max(marks), trace.end - trace.start
    room = max((end - start) // 2, length // (2 * CLOSEST_ZOOM))
    start, end = max(trace.start, start - room), min(trace.end, end + room)
    return (start, end) if 3 * (end - start) < length else (trace.start, trace.end)


def _levels(node: tree.Node, context: Context, string: int | None) -> Iterator[tuple[str, float]]:
    """Each constant that a signal is compared with, by the signal's name."""
    sides = _sides(node)
    for subject, bound in sides:
        if _in_own_unit(subject) and (level := _number(bound, context)) is not None:
            yield from ((name, level) for name in needs(subject, context, string))
    if not sides or any(isinstance(each, tree.Window) for each in tree.walk(node)):
        for each in context.strings if isinstance(node, tree.Quantified) else (string,):
            for child in tree.children(node):
                yield from _levels(child, context, each)


def _limits(row: tree.Limit, context: Context, string: int | None) -> Iterator[tuple[str, float]]:
    """The ends of a row, by the name of each signal on whose axis they lie."""
    test, names = row.test, set[str]()
    if isinstance(row.method, tree.Threshold) and row.method.kind != "hysteresis":
        control = row.method.control
        names = {control.on(string) if isinstance(control, tree.SignalRef) else control.name}
    elif test.statistic and test.statistic.is_level and test.operand and _in_own_unit(test.operand):
        names = needs(test.operand, context, string)
    yield from ((name, end) for name in names for end in (row.min, row.max) if end is not None)


def _delay_marks(row: tree.Limit, trace: Trace, context: Context, string: int | None) -> Iterator[tuple[str, int]]:
    """Of a row that is a delay: the first cause, the ends of the row after it, and the effect."""
    if isinstance(row.method, tree.Delay):
        onsets = holds(row.method.cause, trace, context, string).certain_onsets(2 * trace.start)[1][:1]
        effects = holds(row.method.effect, trace, context, string).sure.first_inside(onsets)
        for cause, effect in zip((onsets >> 1).tolist(), (effects >> 1).tolist(), strict=True):
            ends = (("min", row.min), ("max", row.max))
            yield from (("cause", cause), ("effect", effect))
            yield from ((name, cause + picoseconds(end)) for name, end in ends if end is not None)


def _in_own_unit(expr: tree.Expr) -> bool:
    """Whether `expr` is a signal, or a statistic of one that can be drawn on its axis."""
    match expr:
        case tree.Phrase(body=inner):
            return _in_own_unit(inner)
        case tree.Window(statistic, inner):
            return statistic.is_level and _in_own_unit(inner)
        case tree.Across(operator, inner):
            return operator != "total" and _in_own_unit(inner)
    return isinstance(expr, tree.SignalRef)


def _number(expr: tree.Expr, context: Context) -> float | None:
    with suppress(InputError):
        return folded(expr, context)
    return None
