"""Whether the measurement decided a verdict. The record is judged again without its noise or ringing.

Noise is taken out only as far as the channel's own scatter explains it, and hysteresis is tried only against brief
crossings. So a glitch that stands clear of the noise is still there the second time, and still fails.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Final

import numpy as np
from attrs import evolve, frozen

from mpverify.captures import conditioning, noise
from mpverify.captures.record import Record
from mpverify.captures.timebase import fixed_interval
from mpverify.core.results import Verdict
from mpverify.core.trace import Signal, Trace
from mpverify.core.units import format_quantity, format_time
from mpverify.language import tree
from mpverify.monitor import Context, holds, needs
from mpverify.monitor.chatter import Crossings, crossings

_WIDTHS: Final = (25, 225)
"""Of the means that are tried, in samples."""
_SHARES_OF_SWING: Final = (0.1, 0.25, 0.5)
"""The bands of hysteresis that are tried against ringing."""
_SAMPLED: Final = 100_000


@frozen
class Remedy:
    """An option of `judge`, and what the signals look like once its job is done."""

    cause: str
    options: str
    changes: Mapping[str, Callable[[], Signal]]


@frozen
class Doubter:
    """Judges one rule or row again, on one stretch of one record."""

    node: tree.Node
    record: Record
    trace: Trace
    context: Context
    string: int | None
    judge: Callable[[Trace], Verdict]

    def doubt(self, verdict: Verdict, *, chatter: bool = True) -> str:
        """Why `verdict` cannot be trusted, and what would settle it; or nothing.

        Without `chatter`, the monitor has found that no brief crossing matters, and a PASS stands.
        """
        if verdict is Verdict.PASS and (unseen := self._off_screen() or self._failing_twin()):
            return unseen
        if verdict is not Verdict.FAIL and not (verdict is Verdict.PASS and (chatter or self._counts_edges)):
            return ""
        with np.errstate(all="ignore"):
            for remedy in self._remedies(verdict):
                changed = {name: self._as_mapped(name, change()) for name, change in remedy.changes.items()}
                again = self.judge(evolve(self.trace, signals={**self.trace.signals, **changed}))
                if verdict is Verdict.PASS:  # the first remedy is the fittest, and harsher ones distort
                    return _words(remedy, verdict) if again is Verdict.FAIL else ""
                if again is Verdict.PASS or (again is not verdict and "--filter" in remedy.options):
                    return _words(remedy, verdict)
        return ""

    def _off_screen(self) -> str:
        record, names = self.record, self.trace.signals.keys()
        flat = record.flat_inputs if names <= record.flat_inputs.keys() else record.off_screen
        return next((flat[name] for name in sorted(names & flat.keys())), "")

    def _failing_twin(self) -> str:
        """Words for an unmapped channel that would fail in place of the one that passed. An envelope has no mean."""
        is_a_mean = isinstance(self.node, tree.Steady) and self.node.statistic == "mean"
        for name in () if is_a_mean else self.trace.signals:
            for channel, signal in self.record.twins.get(name, {}).items():
                if self.judge(evolve(self.trace, signals={**self.trace.signals, name: signal})) is Verdict.FAIL:
                    return (
                        f"`{channel}` seems to show {name} too, and would fail: judge it with --map '{name}={channel}'"
                    )
        return ""

    @property
    def _counts_edges(self) -> bool:
        windows = (each for each in tree.walk(self.node) if isinstance(each, tree.Window | tree.Steady))
        return any(each.statistic in ("duty", "frequency", "count") for each in windows)

    def _remedies(self, verdict: Verdict) -> Iterator[Remedy]:
        analogue = {
            name: signal
            for name in self.trace.signals
            if not (signal := self._analogue(name)).held and len(signal.times) >= noise.FEWEST_SAMPLES
        }
        if not analogue:
            return
        crossed = self._crossed()
        if verdict is Verdict.PASS and not crossed:
            return
        noisy = {name: rms for name, signal in analogue.items() if (rms := noise.rms_noise(signal))}
        periodic = self._counts_edges
        filters = [] if verdict is Verdict.PASS and periodic else list(self._filters(analogue, noisy))
        yield from () if periodic else filters
        bands = {name: 2 * noise.reach(noisy[name], len(analogue[name].times)) for name in crossed.keys() & noisy}
        if periodic or not isinstance(self.node, tree.Always | tree.Steady):
            yield from self._hysteresis("noise", analogue, bands)
            ringing = [name for name, how in crossed.items() if how is Crossings.RINGING and name in analogue]
            for share in _SHARES_OF_SWING:
                yield from self._hysteresis("ringing", analogue, {n: share * _swing(analogue[n]) for n in ringing})
        yield from filters if periodic else ()

    def _filters(self, analogue: Mapping[str, Signal], noisy: Mapping[str, float]) -> Iterator[Remedy]:
        for width in _WIDTHS:
            if names := [name for name in noisy if len(analogue[name].times) >= 2 * width]:
                spans = {name: format_time(width * _step(analogue[name]), 2) for name in names}
                changes = {name: partial(noise.without_noise, analogue[name], noisy[name], width) for name in names}
                amounts = " and ".join(f"{self._amount(name, noisy[name])} rms on {name}" for name in names)
                yield Remedy(f"noise of {amounts}", _options("--filter", spans), changes)

    def _hysteresis(self, cause: str, analogue: Mapping[str, Signal], bands: Mapping[str, float]) -> Iterator[Remedy]:
        if bands := {name: float(f"{band:.2g}") for name, band in sorted(bands.items()) if band > 0}:
            changes = {name: partial(conditioning.with_hysteresis, analogue[name], bands[name]) for name in bands}
            amounts = {name: self._amount(name, band) for name, band in bands.items()}
            yield Remedy(f"{cause} across a threshold", _options("--hysteresis", amounts), changes)

    def _crossed(self) -> dict[str, Crossings]:
        """The signals that cross one of the node's thresholds briefly, and how."""
        found: dict[str, Crossings] = {}
        for condition in filter(_is_simple_condition, tree.walk(self.node)):
            strings = self.context.strings if self.string is None and tree.per_string(condition) else (self.string,)
            for string in strings:
                assert isinstance(condition, tree.Compare | tree.InRange | tree.SignalRef)
                names = needs(condition, self.context, string)
                if names and names <= self.trace.signals.keys():
                    truth = holds(condition, self.trace, self.context, string)
                    how = crossings(truth, 2 * self.trace.start, 2 * self.trace.end + 1)
                    found |= {name: max(how, found.get(name, how)) for name in names if how is not Crossings.CLEAN}
        return found

    def _analogue(self, name: str) -> Signal:
        """The signal; or for a logic one that was mapped with a threshold, its channel."""
        return self.record.sliced[name].analogue if name in self.record.sliced else self.trace.signals[name]

    def _as_mapped(self, name: str, signal: Signal) -> Signal:
        return evolve(self.record.sliced[name], analogue=signal).logic if name in self.record.sliced else signal

    def _amount(self, name: str, size: float) -> str:
        unit = self._analogue(name).unit
        return format_quantity(size, "K" if unit == "°C" else unit or "", 2)


def _is_simple_condition(node: tree.Node) -> bool:
    if isinstance(node, tree.SignalRef):
        return node.dimension is None
    return isinstance(node, tree.Compare | tree.InRange) and not any(
        isinstance(each, tree.Window) for each in tree.walk(node)
    )


def _words(remedy: Remedy, verdict: Verdict) -> str:
    return f"{remedy.cause} decides this verdict: settle it with {remedy.options}; as captured it would be {verdict}"


def _options(option: str, amounts: Mapping[str, str]) -> str:
    typed = {name: amount.replace(" ", "").replace("µ", "u") for name, amount in amounts.items()}
    return " ".join(f"{option} {name}={amount}" for name, amount in typed.items())


def _step(signal: Signal) -> int:
    return signal.interval or fixed_interval(signal.times) or int(np.ptp(signal.times)) // len(signal.times)


def _swing(signal: Signal) -> float:
    values = signal.values[:: len(signal.values) // _SAMPLED + 1]
    known = values[np.isfinite(values)]
    return float(np.ptp(np.quantile(known, (0.02, 0.98)))) if len(known) else 0.0
