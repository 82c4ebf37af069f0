"""Captures to records: each channel becomes the signal that it measures, in that signal's unit."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Final, NamedTuple

from attrs import evolve, frozen

from mpverify.captures import clipping, conditioning, plausibility, switching
from mpverify.captures.capture import Capture, Channel, finite_range, is_binary
from mpverify.captures.naming import ChannelNames
from mpverify.captures.probes import EVERY_SIGNAL, MEDIAN, UNCLIPPED, UNMAPPED, Probe, Wiring, read_probe
from mpverify.captures.record import Record
from mpverify.captures.timebase import sample_interval
from mpverify.core.diagnostics import InputError, Span, did_you_mean, error
from mpverify.core.trace import Signal
from mpverify.core.units import (
    CURRENT,
    FREQUENCY,
    NUMBER,
    TIME,
    VOLTAGE,
    Dimension,
    format_quantity,
    parse_quantity,
    parse_unit,
    picoseconds,
)
from mpverify.language.tree import Limit, SignalRef, Spec, Statistic

MOST_MEDIAN: Final = 1001
"""Samples in a running median, whose cost grows with them."""
_SWITCHING_SYMBOL: Final = re.compile(r"f_?(sw?|osc).*", re.IGNORECASE)


class _Source(NamedTuple):
    """Where a signal comes from."""

    signal: str
    text: str
    """As it stands, or would stand, after the `=` of `--map`."""
    channel: Channel
    probe: Probe


def signal_dimensions(spec: Spec, chips: int = 1) -> dict[str, Dimension | None]:
    """Each signal by the name that a channel would have, `LED3` and not `LEDx`. A logic signal has None."""
    dimensions: dict[str, Dimension | None] = {}
    for declared in spec.signals.values():
        numbers = [chip * len(declared.strings) + n for chip in range(chips) for n in declared.strings]
        dimensions |= dict.fromkeys(declared.names(numbers), declared.dimension)
    return dimensions


def map_records(spec: Spec, captures: Sequence[Capture], wiring: Wiring, chips: int = 1) -> list[Record]:
    """Files that hold different signals make one record; a file that repeats a signal starts another."""
    mapper = _Mapper(spec, signal_dimensions(spec, chips), wiring)
    mapper.check_names()
    parts = [mapper.record(ChannelNames(capture)) for capture in captures]
    mapper.check_used(captures, {name for part in parts for name in part.signals})
    records: list[Record] = []
    for part in parts:
        if partner := next((record for record in records if record.complements(part)), None):
            partner.absorb(part)
        else:
            records.append(part)
    return records


@frozen
class _Mapper:
    spec: Spec
    dimensions: Mapping[str, Dimension | None]
    wiring: Wiring

    def check_names(self) -> None:
        families = {name for name, declared in self.spec.signals.items() if declared.strings}
        for option, names in (
            ("--map", self.wiring.signals.keys()),
            ("--filter", self.wiring.filters.keys() - families - {EVERY_SIGNAL}),
            ("--hysteresis", self.wiring.hysteresis.keys() - families),
        ):
            for name in sorted(names - self.dimensions.keys()):
                help = did_you_mean(name, self.dimensions) or f"its signals are {', '.join(self.spec.signals)}"
                raise error("unknown-signal", f"{option}: {self.spec.part} has no signal `{name}`", help=help)

    def check_used(self, captures: Sequence[Capture], mapped: set[str]) -> None:
        for name, text in self.wiring.signals.items():
            if name not in mapped and text != UNMAPPED:
                help = f"the channels are {list_channels(captures)}; after one may come *10, /10ohm, -50mV or >1.5V"
                span = Span(str(captures[0].path)) if len(captures) == 1 else None
                raise error("unknown-channel", f"--map {name}={text} names no channel", span, help)
        for name in sorted(
            (self.wiring.filters.keys() | self.wiring.hysteresis.keys()) & self.dimensions.keys() - mapped
        ):
            raise error("unknown-channel", f"`{name}` is to be filtered, but no channel is mapped to it")

    def record(self, names: ChannelNames) -> Record:
        capture = names.capture
        record = Record([capture.path], {}, remarks=[f"{capture.path.name}: {text}" for text in capture.warnings])
        sources = list(self._sources(names))
        for source in sources:
            name, text, channel, probe = source
            declared = self.spec.signals[self._family(name)]
            if (probe.times, probe.over, probe.dimension, probe.threshold) == (1, 1, NUMBER, None):
                plausibility.question_the_unit(self.spec, capture, name, declared.name, channel)
            if not (probe.offset or probe.threshold):
                plausibility.question_the_coupling(capture, name, text, channel)
            record.twins[name] = self._twins(names, source, [each.channel for each in sources])
            if not (self._is_switch(name) or probe.unclipped):
                channel = _in_range(record, capture, source, driven=declared.role == "driven")
            signal = self._scaled(capture, name, channel, probe)
            record.signals[name] = self._conditioned(record, name, signal, probe)
            if self.dimensions[name] is None and not is_binary(record.signals[name].values):
                message = f"{name} is a logic signal, and `{channel.name}` has values other than 0 and 1"
                raise error("needs-threshold", message, Span(str(capture.path)), f"try --map '{name}={text}>1.5V'")
        if renamed := [f"{name} = {text}" for name, text, _, _ in sources if text != name]:
            record.remarks.append(f"{capture.path.name}: {', '.join(renamed)}")
        if not sources:
            listed = list_channels([capture])
            record.remarks.append(f"{capture.path.name}: no channel is mapped; use --map SIGNAL=CHANNEL with {listed}")
        record.settings = dict(self._settings(names))
        self._add_switching(record)
        return record

    def _sources(self, names: ChannelNames) -> Iterator[_Source]:
        """Each signal that the capture has: those that the user mapped, then those that are named like a channel."""
        taken = []
        for name, text in self.wiring.signals.items():
            if text != UNMAPPED and (found := _split(names, text)):
                taken.append(found[0])
                yield _Source(name, text, *found)
        for name, dimension in self.dimensions.items():
            candidates = [
                channel
                for channel in names.candidates(name)
                if channel not in taken and (channel.name == name or channel.name not in self.dimensions)
            ]
            if candidates and name not in self.wiring.signals:
                fitting = [channel for channel in candidates if (channel.signal.unit == "logic") == (dimension is None)]
                channel = names.one_of(fitting or candidates, name)
                yield _Source(name, channel.path or channel.name, channel, Probe())

    def _twins(self, names: ChannelNames, source: _Source, mapped: Sequence[Channel]) -> dict[str, Signal]:
        """The unmapped channels that show the source's signal too. In a plain table, `--map` chooses among them."""
        chosen = source.signal in self.wiring.signals and not source.channel.signal.interval
        if chosen or source.probe.threshold or self.dimensions[source.signal] is None:
            return {}
        twins = (each for each in names.twins(source.channel) if each not in mapped)
        return {each.name: self._scaled(names.capture, source.signal, each, source.probe) for each in twins}

    def _settings(self, names: ChannelNames) -> Iterator[tuple[str, float]]:
        driven = [name for name, declared in self.spec.signals.items() if declared.role == "driven"]
        chopping = [f"{name}.{aspect}" for name in driven for aspect in ("duty", "frequency")]
        board = self.spec.settings.keys() - self.dimensions.keys()
        for name in [*chopping, *sorted(board)]:
            for channel in names.candidates(name)[:1]:
                extremes = finite_range(channel.signal.values)
                if extremes and extremes[0] == extremes[1] and (name in chopping or name in channel.aliases):
                    yield name, extremes[0]

    def _scaled(self, capture: Capture, name: str, channel: Channel, probe: Probe) -> Signal:
        wanted = self.dimensions[name]
        if probe.threshold and wanted is not None and not self._is_switch(name):
            raise error("bad-map", f"{name} is not a logic signal, so it takes no threshold")
        if probe.threshold:
            wanted = probe.threshold[1] if probe.threshold[1] != NUMBER else None
        if wanted is not None:
            self._check_unit(capture, name, channel, probe, wanted)
        offset, dimension = probe.offset or (0.0, NUMBER)
        if offset and wanted is not None and _size(dimension) != _size(wanted):
            message = f"the offset of {name} comes after its scale, so it must be in {wanted.unit or '%'}"
            raise error("unit-mismatch", message)
        return conditioning.scaled(channel.signal, probe.times, probe.over, offset)

    def _check_unit(self, capture: Capture, name: str, channel: Channel, probe: Probe, wanted: Dimension) -> None:
        unit = channel.signal.unit
        implied = wanted / probe.dimension
        if unit is None or (channel.name == name and "_" in name and unit == name[-1].upper() and not channel.path):
            fits = probe.dimension == NUMBER or implied in (NUMBER, VOLTAGE, CURRENT)
        elif unit == "logic":
            fits = implied == NUMBER or self._is_switch(name)
        else:
            parsed = parse_unit(unit)
            fits = parsed is not None and _size(parsed[1]) == implied and (unit != "K" or not wanted.celsius)
        if not fits:
            raise _mismatch(capture, name, channel, probe, wanted)

    def _conditioned(self, record: Record, name: str, signal: Signal, probe: Probe) -> Signal:
        dimension = self.dimensions[name]
        family = self._family(name)
        logic = dimension is None and not probe.threshold
        filters = self.wiring.filters
        general = None if logic or self._is_switch(name) else filters.get(EVERY_SIGNAL)
        width = filters.get(name) or filters.get(family) or general
        band = self.wiring.hysteresis.get(name) or self.wiring.hysteresis.get(family)
        if logic and (width or band):
            raise error("bad-option", f"{name} is a logic signal: to filter its channel, map it with a threshold")
        if width:
            signal = _filtered(name, signal, width)
            kind = "median" if width.startswith(MEDIAN) else "mean"
            record.remarks.append(f"{name} is filtered: its {kind} over {width.removeprefix(MEDIAN)}")
        signal = evolve(signal, unit=dimension.unit if dimension else "logic", held=signal.held or logic)
        if band:
            size = _amount("--hysteresis", band, probe.threshold[1] if probe.threshold else dimension or NUMBER)
            if not probe.threshold:
                record.plain[name] = signal
            signal = conditioning.with_hysteresis(signal, size)
            record.remarks.append(f"{name} has {band} of hysteresis about each threshold")
        if probe.threshold:
            analogue = evolve(signal, unit=probe.threshold[1].unit)
            record.sliced[name] = conditioning.Sliced(analogue, probe.threshold[0], probe.active_low)
            return record.sliced[name].logic
        return signal

    def _family(self, name: str) -> str:
        """`LEDx` for `LED3`, and any other signal's own name."""
        if name in self.spec.signals:
            return name
        return next(key for key in self.spec.signals if re.fullmatch(rf"{re.escape(key[:-1])}\d+", name))

    def _is_switch(self, name: str) -> bool:
        return self.spec.switch is not None and name == self.spec.switch.pin

    def _add_switching(self, record: Record) -> None:
        switch = self.spec.switch
        if switch is None or switch.pin not in record.signals or switching.UNITS.keys() <= record.signals.keys():
            return
        derived, trouble = switching.switch_signals(
            record.signals[switch.pin], on_when_high=switch.on_when_high, fastest=fastest_switching(self.spec)
        )
        if trouble:
            record.unknown = dict.fromkeys(derived.keys() - record.signals.keys(), trouble)
            record.remarks.append(f"{record.name}: {trouble}")
        record.signals = derived | record.signals


def list_channels(captures: Sequence[Capture], most: int = 12) -> str:
    names = list(dict.fromkeys(f"`{channel.name}`" for capture in captures for channel in capture.channels))
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def _in_range(record: Record, capture: Capture, source: _Source, *, driven: bool) -> Channel:
    """What is known of the source's channel, given that a scope clips."""
    name, text, channel, _ = source
    signal, levels = clipping.marked(channel)
    vouch = f"if it was on the screen, say so with --map '{name}={text} {UNCLIPPED}'"

    def at(level: float) -> str:
        return format_quantity(level, signal.unit or "")

    said = [
        f"`{channel.name}` is clipped at {at(each)}, so there it is known only to lie beyond that" for each in levels
    ]
    said = [f"{each}; {vouch}" for each in said]
    if level := clipping.flat_level(channel):
        flat, suspect = f"`{channel.name}` is {at(level)} in every sample", clipping.would_show_noise(capture)
        if suspect:
            (record.flat_inputs if driven else record.off_screen)[name] = (
                f"{flat}, as a trace off the screen is: {vouch}"
            )
        if suspect and not driven:
            said.append(record.off_screen[name])
            signal = clipping.off_the_screen(signal, level)
        else:
            said.append(f"{flat}, and is judged so; make sure that it was not off the screen")
    record.remarks += [f"{record.name}: {each}" for each in said]
    return evolve(channel, signal=signal)


def _filtered(name: str, signal: Signal, text: str) -> Signal:
    """`signal` behind the filter that `text` asks for: `10us`, or `median:10us`."""
    width = max(1, picoseconds(min(_amount("--filter", text.removeprefix(MEDIAN), TIME), 1e6)))
    if not text.startswith(MEDIAN):
        return conditioning.filtered(signal, width)
    if not (step := sample_interval(signal)):
        raise error("bad-option", f"a median needs evenly spaced samples, and {name} has none", help="use a mean")
    if (samples := round(width / step) | 1) > MOST_MEDIAN:
        message = (
            f"a median over {text.removeprefix(MEDIAN)} takes {samples:,} samples, past the limit of {MOST_MEDIAN:,}"
        )
        raise error("bad-option", message, help="use a shorter median, or a mean")
    return evolve(signal, values=conditioning.medians(signal.values, samples))


def _split(names: ChannelNames, text: str) -> tuple[Channel, Probe] | None:
    """The channel that `text` starts with, and the arithmetic after it. A name may itself hold any of the operators."""
    for end in range(min(len(text), 500), 0, -1):
        name = text[:end].strip()
        for sign, bare in ((1, name), (-1, name.removeprefix("-"))):
            if (candidates := names.candidates(bare.strip("\"'"))) and (probe := read_probe(text[end:])):
                return names.one_of(candidates, bare), evolve(probe, times=sign * probe.times)
    return None


def _size(dimension: Dimension) -> Dimension:
    """The dimension of a difference between two values."""
    return evolve(dimension, celsius=False)


def _amount(option: str, text: str, dimension: Dimension) -> float:
    value, found = parse_quantity(text) or (0.0, NUMBER)
    if value <= 0 or _size(found) != _size(dimension):
        raise error("bad-option", f"{option} needs a positive quantity in {_size(dimension).unit or '%'}, not `{text}`")
    return value


def _mismatch(capture: Capture, name: str, channel: Channel, probe: Probe, wanted: Dimension) -> InputError:
    unit = channel.signal.unit
    holds = "logic levels" if unit == "logic" else unit or "plain numbers"
    scale = f", scaled by {probe.dimension.unit}" if probe.dimension != NUMBER else ""
    message = f"{name} is in {wanted.unit or '%'}, but `{channel.name}` holds {holds}{scale}"
    if unit == "V" and wanted == CURRENT:
        help = f"give the shunt or the probe: --map '{name}={channel.name}/10ohm' or '{name}={channel.name}*100mA/V'"
    else:
        per = f"/{unit}" if unit and unit != "logic" else ""
        help = (
            f"give the scale, as in --map '{name}={channel.name}*5{wanted.unit}{per}', or use --map {name}={UNMAPPED}"
        )
    return error("unit-mismatch", message, Span(str(capture.path)), help)


def fastest_switching(spec: Spec) -> float | None:
    """The highest figure in any row that measures the switching frequency."""
    return _highest(row for row in spec.limits if isinstance(x := row.test.operand, SignalRef) and x.name == "SW_FREQ")


def ripple_frequency(spec: Spec) -> float | None:
    """The switching frequency; or else the highest that a row measures, or that one with a symbol like F_SW states."""
    rows = (row for row in spec.limits if row.dimension == FREQUENCY)
    likely = (
        row for row in rows if row.test.statistic is Statistic.FREQUENCY or _SWITCHING_SYMBOL.fullmatch(row.symbol)
    )
    return fastest_switching(spec) or _highest(likely)


def _highest(rows: Iterable[Limit]) -> float | None:
    return max((end for row in rows for end in (row.min, row.typ, row.max) if end and end > 0), default=None)
