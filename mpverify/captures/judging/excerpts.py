"""The excerpts that test a requirement: each record, string and stretch of time on which it is judged."""

from typing import Final

import numpy as np
from attrs import define, evolve, field, frozen

from mpverify.captures.judging.conditions import Judged, RecordConditions, Stated, context_of, moved
from mpverify.captures.judging.events import BenchActivity
from mpverify.captures.judging.windows import WindowFinder
from mpverify.captures.record import Record
from mpverify.captures.timebase import sample_interval
from mpverify.core.trace import Signal, Trace
from mpverify.core.units import NUMBER, format_quantity, format_time
from mpverify.language import tree
from mpverify.language.tree import Node, Spec
from mpverify.monitor import Context, needs
from mpverify.monitor.observations import BenchFinding, Observation

_ENOUGH: Final = 1000
"""Samples, to tell the level of a supply."""
_SKEW_SAMPLES: Final = 2
"""Files of one capture may begin or end this many samples apart."""


@frozen
class BenchRecord:
    """A record, with what is known of how it was taken."""

    record: Record
    finder: WindowFinder

    @classmethod
    def of(cls, spec: Spec, record: Record, stated: Stated) -> "BenchRecord":
        activity = BenchActivity(spec, Trace.of(record.signals), context_of(spec, {**spec.settings, **stated.settings}))
        return cls(record, WindowFinder(RecordConditions.of(activity, stated, record.settings)))


@frozen
class Excerpt:
    """One string over one stretch of one record."""

    record: Record
    trace: Trace
    context: Context
    string: int | None
    cut_by: str
    """Why the rest of the record was left out, if it was."""
    edge_time: int
    """How much sooner than its nominal start a delay may have begun."""
    corner: str
    """What is known of the conditions: `VIN=12.1V TJ=125°C`."""

    def observed(self, finding: BenchFinding) -> Observation:
        return Observation(finding=finding, corner=self.corner, string=self.string, source=self.record.name)


@define
class Excerpts:
    """The excerpts that the records hold of one requirement, and why any record holds none."""

    found: list[Excerpt] = field(factory=list)
    refusals: list[str] = field(factory=list)
    unconfirmed: list[str] = field(factory=list)
    lacking: set[str] = field(factory=set)
    several_records: bool = False

    def explained(self, excerpt: Excerpt, message: str) -> str:
        """`message`, with where it was seen."""
        parts = [f"{excerpt.record.name}: {message}" if self.several_records else message]
        parts += {
            excerpt.record.unknown[name]: None for name in excerpt.trace.signals if name in excerpt.record.unknown
        }
        if excerpt.cut_by:
            span = f"{format_time(excerpt.trace.start)} to {format_time(excerpt.trace.end)}"
            parts.append(f"judged from {span}, since {excerpt.cut_by}")
        return "; ".join(filter(None, parts))


def gather(excerpts: Excerpts, item: Judged, node: Node, bench: BenchRecord, asked: bool) -> None:
    """Add the excerpts of `item` that one record holds. `node` is its rule or method."""
    fit = bench.finder.conditions.fit(item, asked=asked)
    reads_a_level = item.test.statistic and not item.test.is_periodic
    signals = bench.record.signals | (bench.record.plain if reads_a_level else {})
    read = {x: needs(node, fit.context, x) for x in (fit.context.strings if tree.per_string(node) else (None,))}
    present = {x: names for x, names in read.items() if names <= signals.keys()}
    if not present:
        excerpts.lacking |= min((names - signals.keys() for names in read.values()), key=len, default=set())
        return
    windows = None if fit.refusal else bench.finder.windows(item, fit, asked=asked)
    if windows is None or not windows.spans:
        excerpts.refusals.append(windows.why if windows else fit.refusal)
        return
    excerpts.unconfirmed += [*fit.unconfirmed, *windows.unconfirmed]
    for string, names in present.items():
        whole = _squared(Trace.of({name: signals[name] for name in sorted(names)} or signals))
        edge_time = bench.finder.edge_time(item, string)
        for start, end in windows.spans:
            if (start := max(start, whole.start)) <= (end := min(end, whole.end)):
                trace = Trace({name: between(each, start, end) for name, each in whole.signals.items()}, start, end)
                corner = _corner(item, bench, start, end)
                excerpts.found.append(Excerpt(bench.record, trace, fit.context, string, windows.why, edge_time, corner))


def _corner(item: Judged, bench: BenchRecord, start: int, end: int) -> str:
    """The settings that were stated, and the level of each captured supply and temperature that the test leaves be."""
    conditions = bench.finder.conditions
    spec = conditions.activity.spec
    levels = {name: (each.low, each.dimension) for name, each in conditions.known.items() if each.low is not None}
    rated = {rating.symbol for rating in spec.ratings if rating.kind == "recommended"}
    for name in sorted((bench.record.signals.keys() & spec.signals.keys() & spec.settings.keys()) - moved(item)):
        dimension = spec.signals[name].dimension
        if name in rated or (dimension and dimension.celsius):
            values = between(bench.record.signals[name], start, end).values
            if len(known := (sample := values[:: len(values) // _ENOUGH + 1])[np.isfinite(sample)]):
                levels[name] = float(np.median(known)), dimension
    written = (f"{name}={format_quantity(level, (kind or NUMBER).unit)}" for name, (level, kind) in levels.items())
    return " ".join(text.replace(" ", "") for text in written)


def _squared(trace: Trace) -> Trace:
    """`trace`, with each channel that begins a sample or two late, or ends so early, held out to the others' ends."""

    def held_out(signal: Signal) -> Signal:
        late, early = int(signal.times[0]) - trace.start, trace.end - int(signal.times[-1])
        if not (late or early):
            return signal
        most = _SKEW_SAMPLES * (sample_interval(signal) or (trace.end - trace.start) // 1_000_000)
        added = int(0 < late <= most), int(0 < early <= most)
        times = np.pad(signal.times, added, constant_values=(trace.start, trace.end))
        return evolve(signal, times=times, values=np.pad(signal.values, added, "edge"))

    return evolve(trace, signals={name: held_out(signal) for name, signal in trace.signals.items()})


def between(signal: Signal, start: int, end: int) -> Signal:
    """The samples that bear on a stretch of time, without copying them."""
    rows = slice(max(int(signal.times.searchsorted(start)) - 1, 0), int(signal.times.searchsorted(end, "right")) + 1)
    whole = rows.start == 0 and rows.stop >= len(signal.times)
    return signal if whole else evolve(signal, times=signal.times[rows], values=signal.values[rows])
