"""What happens inside the switching cycles, drawn after a run from the record of them.

The kernel works out each cycle in closed form and keeps only its mean, so this costs nothing unless it is asked for.
"""

from collections.abc import Mapping
from functools import cached_property
from typing import Final

import numpy as np
from attrs import evolve

from mpverify.core.trace import Signal, Times, Values
from mpverify.core.units import PS_PER_SECOND
from mpverify.model.compiler import Tap
from mpverify.model.layout import register
from mpverify.model.recording import check_size

RIPPLED: Final = ("vout", "ovp", "led", "led_current", "mean_current")
"""The plant's fields whose ripple can be drawn."""

_OF_A_CYCLE: Final = "cycle_begun period duty conduction supply vout V_DIODE vcc mean_current loop_resistance R_L"
_OF_THE_RIPPLE: Final = "current_before switch_current current delivered C_OUT ovp_share"
_OF_A_STRING: Final = "plugged conductance resistance sink led_current"
_CORNERS: Final = ("current_before", "switch_current", "current")
"""The inductor's current at the start of a cycle, at its peak and at its end."""


def probes_for(rippled: Mapping[str, Tap]) -> dict[str, Tap]:
    """What must be recorded to draw the cycles, and the ripple on these signals. No name is a signal's."""
    strings = {tap.string for tap in rippled.values() if tap.field.startswith("led")}
    places = [(field, 0) for field in _OF_A_CYCLE.split()]
    places += [(field, 0) for field in _OF_THE_RIPPLE.split() if rippled]
    places += [(field, string) for string in strings for field in _OF_A_STRING.split()]
    return {f"{field}[{string}]": Tap(register(field, string), "", True) for field, string in places}


class Cycles:
    """The switching cycles of one record, from 0 to `end`. A cycle repeats until the next that was worked out."""

    def __init__(self, recorded: Mapping[str, Signal], origin: int, end: int) -> None:
        """`recorded` has what `probes_for` names. `origin` is the kernel's instant at the start of the record."""
        self._recorded, self._end = recorded, end
        begun = recorded["cycle_begun[0]"]
        distinct = np.diff(begun.values, prepend=-np.inf) > 0
        self._ticks, self._first = begun.times[distinct], begun.values[distinct] - origin
        self._period, self._duty, self._conduction = map(self._each, ("period", "duty", "conduction"))
        before = np.maximum(0, np.floor(-self._first / self._period))
        until = np.ceil((np.append(self._first[1:], end + 1) - self._first) / self._period - 1e-7)
        repeats = np.where(self._duty > 0, np.maximum(until - before, 0), 1).astype(np.int64)
        check_size(4 * int(repeats.sum()))
        self._cycle = np.repeat(np.arange(len(repeats)), repeats)
        nth = np.arange(len(self._cycle)) - np.repeat(np.cumsum(repeats) - repeats, repeats)
        self._nth = nth + (before * (self._duty > 0))[self._cycle]

    def chopped(self, waveform: str) -> Signal:
        """One of `layout.WAVEFORMS`."""
        duty, conduction, zero = self._duty, self._conduction, np.zeros_like(self._duty)
        if waveform == "switch_node":
            closed = self._each("mean_current") * (self._each("loop_resistance") - self._each("R_L"))
            levels = closed, self._each("vout") + self._each("V_DIODE"), self._each("supply")
        else:
            levels = self._each("vcc"), zero, zero
        lasts = np.stack([duty > 0, conduction > 0, duty + conduction < 1 - 1e-9], axis=1)[self._cycle]
        times = np.maximum.accumulate(self._instants(zero, duty, duty + conduction)[lasts])
        values = np.stack(levels, axis=1)[self._cycle][lasts]

        inside = slice(max(0, int(times.searchsorted(0, "right")) - 1), times.searchsorted(self._end, "right"))
        times, values = np.maximum(times[inside], 0), values[inside]
        changed = np.diff(values, prepend=np.inf) != 0
        return Signal(np.append(times[changed], self._end), np.append(values[changed], values[-1]), True, "V")

    def rippled(self, mean: Signal, tap: Tap) -> Signal:
        """The signal at `tap`, one of `RIPPLED`, with its ripple added to its record of the cycles' means."""
        if tap.field == "mean_current":
            return self._inductor_current(mean)
        knots, ripple = self._output_ripple
        added = knots[(np.diff(knots, prepend=0) > 0) & (knots > 0) & (knots < self._end)]
        places = mean.times.searchsorted(added)
        new = mean.times[places] != added
        added, places = added[new], places[new]
        times = np.insert(mean.times, places, added)
        values = np.insert(mean.values, places, np.interp(added, mean.times, mean.values))
        values += self._share(tap, times) * np.interp(times, knots, ripple)
        return evolve(mean, times=times, values=values)

    def _share(self, tap: Tap, times: Times) -> Values:
        """How far the signal at `tap` moves for a volt on the output."""
        if tap.field == "vout":
            return np.ones(len(times))
        if tap.field == "ovp":
            return self._at("ovp_share", times)
        plugged, conductance, resistance, sink, current = (self._at(f, times, tap.string) for f in _OF_A_STRING.split())
        conducted = np.where(current < sink, conductance, 0.0)
        share = conducted if tap.field == "led_current" else 1 - resistance * conducted
        return np.where(current > 0, plugged * share, 0.0)

    @cached_property
    def _output_ripple(self) -> tuple[Times, Values]:
        """The output less its mean. It sags while the diode carries less than its mean current, and so has a crest."""
        duty, conduction, delivered = self._duty, self._conduction, self._each("delivered")
        pulsed = (duty > 0) & (delivered > 0)
        with np.errstate(all="ignore"):
            peak, valley = self._each("switch_current"), self._each("current")
            scale = delivered / ((peak + valley) / 2 * conduction)  # what the switching loss leaves
            peak, valley = peak * scale, valley * scale
            rising = np.where(valley < delivered, np.clip((peak - delivered) / (peak - valley), 0, 1), 1) * conduction
        trough = -delivered * duty
        crest = trough + ((peak + np.maximum(valley, delivered)) / 2 - delivered) * rising
        zero, one = np.zeros_like(duty), np.ones_like(duty)
        phases = np.stack([zero, duty, duty + rising, duty + conduction, one], axis=1)
        charges = np.stack([zero, trough, crest, delivered * (1 - duty - conduction), zero], axis=1)
        volts = charges * (self._period / PS_PER_SECOND / self._each("C_OUT"))[:, None]
        phases, volts = np.where(pulsed[:, None], phases, 0.0), np.where(pulsed[:, None], volts, 0.0)
        means = (np.diff(phases) * (volts[:, 1:] + volts[:, :-1]) / 2).sum(axis=1)[self._cycle]

        # Steady cycles are centred on their means. Unlike ones must still join, and a lone pulse starts from rest.
        # The last of a train of pulses is drawn as the one before it was, for it cannot know that it is the last.
        earlier, later = np.append(means[0], means), np.append(means, means[-1])
        later = np.where(later == 0, np.append(0.0, earlier[:-1]), later)
        joins = np.where(abs(earlier) < abs(later), earlier, later)
        centres = joins[:-1, None] + np.diff(joins)[:, None] * phases[self._cycle, :-1]
        times = np.maximum.accumulate(self._instants(*phases.T[:-1]).ravel())
        return times, (volts[self._cycle, :-1] - centres).ravel()

    def _inductor_current(self, mean: Signal) -> Signal:
        duty, pulsed = self._duty, self._duty > 0
        corners = [np.where(pulsed, self._each(field), self._each("mean_current")) for field in _CORNERS]
        instants = self._instants(np.zeros_like(duty), duty, duty + self._conduction * pulsed)
        idle = ~pulsed[self._cycle]  # such a cycle lasts until the next
        instants[idle, -1] = np.append(instants[1:, 0], self._end)[idle]
        knots, levels = np.maximum.accumulate(instants.ravel()), np.stack(corners, axis=1)[self._cycle].ravel()
        inside = (knots > 0) & (knots < self._end)
        first, last = np.interp([0, self._end], knots, levels)
        times, values = np.r_[0, knots[inside], self._end], np.r_[first, levels[inside], last]
        return evolve(mean, times=times, values=values, held=False)

    def _instants(self, *phases: Values) -> Times:
        """A row for each cycle and repeat, with the instant of each of these parts of its period."""
        cycle = self._cycle
        periods = self._nth[:, None] + np.stack(phases, axis=1)[cycle]
        instants: Times = np.rint(self._first[cycle, None] + periods * self._period[cycle, None]).astype(np.int64)
        return instants

    def _each(self, field: str) -> Values:
        """A field's value in each cycle that was worked out."""
        return self._at(field, self._ticks)

    def _at(self, field: str, times: Times, string: int = 0) -> Values:
        signal = self._recorded[f"{field}[{string}]"]
        return signal.values[signal.times.searchsorted(times, "right") - 1]
