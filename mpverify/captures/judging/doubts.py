"""How the measurement may have decided a verdict on a capture: its noise, ringing, spikes, screen or sample rate.

Noise is taken out only as far as the channel's own scatter explains it, and hysteresis is tried only against brief
crossings. So a glitch that stands clear of the noise is still there the second time, and still fails.
"""

from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import islice
from typing import Final, NamedTuple

from attrs import evolve, frozen

from mpverify.captures import conditioning, noise, spikes
from mpverify.captures.judging.excerpts import Excerpt
from mpverify.captures.probes import MEDIAN
from mpverify.captures.timebase import rate_for, sample_interval
from mpverify.core.results import Verdict
from mpverify.core.trace import Signal, Trace
from mpverify.core.units import format_quantity, format_time, picoseconds
from mpverify.language import tree
from mpverify.language.constants import constant
from mpverify.language.tree import Description, Kind, Statistic
from mpverify.monitor import Disturbance, needs, other_than
from mpverify.monitor.chatter import Crossings, crossings

_DECIDED: Final = frozenset({Verdict.PASS, Verdict.FAIL})
_WIDTHS: Final = (25, 225)
"""Of the means that are tried, in samples."""
_SHARES_OF_SWING: Final = (0.1, 0.25, 0.5)
"""The bands of hysteresis that are tried against ringing."""
_MANY_BURSTS: Final = 3
"""With fewer bursts of spikes than this, a failing peak or settling time is taken for the part's own glitch."""
_FEWEST_A_CYCLE: Final = 4
_ADVISED_A_CYCLE: Final = 20
"""Samples in a ripple's cycle: with fewer than the first, a ripple may not show at all."""
_SHORTEST_CYCLE: Final = picoseconds(200e-9)
"""Of a ripple whose frequency neither the spec nor the record gives."""


class _Ripple(NamedTuple):
    """The longest that a ripple's cycle may be, and the time between its samples, in picoseconds."""

    period: int
    step: int
    is_known: bool = True


@frozen(slots=False)
class CaptureFlaws:
    """What may be wrong with one excerpt, as evidence for one test."""

    test: Description
    excerpt: Excerpt
    switching: float | None
    """The highest frequency at which the part may switch."""

    def unseen(self) -> str:
        """What the excerpt cannot show, so that nothing passes on it; or nothing."""
        record, names = self.excerpt.record, self.excerpt.trace.signals.keys()
        flat = record.flat_inputs if names <= record.flat_inputs.keys() else record.off_screen
        if off_screen := sorted(names & flat.keys()):
            return flat[off_screen[0]]
        if (ripple := self._ripple) and ripple.period < _FEWEST_A_CYCLE * ripple.step:
            apart, rate = format_time(ripple.step), rate_for(ripple.period / _ADVISED_A_CYCLE)
            if ripple.is_known:
                return (
                    f"samples {apart} apart cannot show a ripple that repeats within {format_time(ripple.period)}: "
                    f"sample at {rate} or faster"
                )
            return (
                f"samples {apart} apart may hide a ripple, and the spec does not give its frequency: "
                f"add a row such as `limit F_SW typ 500kHz`, or sample at {rate} or faster"
            )
        return ""

    @property
    def ripple_shown(self) -> float:
        """The least part of a ripple that the samples show, since each of its tips may fall between two of them."""
        samples = self._ripple.period / self._ripple.step if self._ripple else _ADVISED_A_CYCLE
        return 1 - 2 / samples if _FEWEST_A_CYCLE <= samples < _ADVISED_A_CYCLE else 1.0

    @cached_property
    def _ripple(self) -> _Ripple | None:
        """The worst sampled ripple that the test reads. It repeats with the switching, and at least once a window."""
        context, found = self.excerpt.context, []
        for window in (n for n in self.test.nodes if isinstance(n, tree.Window) and n.statistic is Statistic.RIPPLE):
            names = {name for x in self._strings(window) for name in needs(window, context, x)} & self._analogue.keys()
            length = constant(window.length, context.settings)
            for signal in () if _has_windows(window.operand) else (self._analogue[name] for name in names):
                if step := sample_interval(signal):
                    found.append(self._ripple_on(signal, step, picoseconds(length) if length else None))
        return min(found, key=lambda each: each.period / each.step, default=None)

    def _ripple_on(self, signal: Signal, step: int, window: int | None) -> _Ripple:
        """Without a frequency in the spec, the samples must show the cycle. An alias would seem slower, or level."""
        if self.switching:
            return _Ripple(min(filter(None, (window, picoseconds(1 / self.switching)))), step)
        if samples := noise.cycle_length(signal.values, window // step if window else len(signal.values)):
            return _Ripple(samples * step, step)
        return _Ripple(min(window or _SHORTEST_CYCLE, _SHORTEST_CYCLE), step, is_known=False)

    def disturbances(self, verdict: Verdict, *, chatter: bool = True) -> Iterator[Disturbance[Trace]]:
        """Each way in which the excerpt is to be judged again, if `verdict` is what it gave as it was captured.

        Without `chatter`, the monitor has found that no brief crossing matters.
        """
        if verdict is Verdict.PASS:
            yield from self._twins()
        if self._may_be_spiked(verdict) and self._without_spikes:
            yield evolve(self._without_spikes, overturning=self._overturning_without_spikes(verdict))
        if verdict is Verdict.FAIL:
            noises, thresholds = self._without_noise(), self._with_hysteresis()
            for each in (thresholds, noises) if self._counts_edges else (noises, thresholds):
                yield from each
        elif verdict is Verdict.PASS and (chatter or self._counts_edges) and (self._crossed or self._times_a_step):
            remedies = (*islice(self._without_noise(), not self._counts_edges), *islice(self._with_hysteresis(), 1))
            yield from (evolve(each, overturning={Verdict.FAIL}) for each in remedies[:1])  # harsher ones distort
        elif verdict is Verdict.INCONCLUSIVE and self._times_a_step:
            yield from (evolve(each, overturning=_DECIDED) for each in islice(self._without_noise(), 1))

    def calmed(self) -> Disturbance[Trace] | None:
        """The excerpt without its spikes, or else without its noise; None if it has neither."""
        return (self._without_spikes if self._may_be_spiked(Verdict.PASS) else None) or next(
            self._without_noise(), None
        )

    def _twins(self) -> Iterator[Disturbance[Trace]]:
        """Each unmapped channel in place of the one that it seems to repeat. An envelope has no mean."""
        trace = self.excerpt.trace
        for name in () if self.test.statistic is Statistic.MEAN else trace.signals:
            for channel, signal in self.excerpt.record.twins.get(name, {}).items():
                swapped = evolve(trace, signals={**trace.signals, name: signal})
                cause = f"`{channel}` seems to show {name} too, and would fail. The choice of channel"
                yield Disturbance(cause, [swapped], {Verdict.FAIL}, f"--map '{name}={channel}'")

    def _may_be_spiked(self, verdict: Verdict) -> bool:
        """Whether the excerpt has spikes that could have given a row this `verdict`."""
        test = self.test
        if test.rule or self._counts_edges or (test.is_settled and verdict in _DECIDED):
            return False  # a glitch breaks a rule, and pulses however narrow are part of a count or a mean
        if test.statistic and test.statistic.is_edge:
            return any(each.bursts for each in self._spikes.values())
        needed = _MANY_BURSTS if test.statistic and verdict is Verdict.FAIL else 1
        return any(each.narrow_bursts >= needed for each in self._spikes.values())

    def _overturning_without_spikes(self, verdict: Verdict) -> frozenset[Verdict]:
        """What puts `verdict` in doubt. An edge that is lost with the narrowest spikes was only theirs."""
        if verdict not in _DECIDED:
            return _DECIDED
        is_theirs = self._times_a_step and any(each.narrow_bursts for each in self._spikes.values())
        return other_than(verdict) if is_theirs else other_than(verdict, Verdict.UNTESTED)

    @cached_property
    def _spikes(self) -> dict[str, spikes.Spikes]:
        sampled = {name: signal for name, signal in self._analogue.items() if sample_interval(signal)}
        return {name: spikes.Spikes.on(signal) for name, signal in sampled.items()}

    @cached_property
    def _without_spikes(self) -> Disturbance[Trace] | None:
        if not (calm := {name: each.removed() for name, each in self._spikes.items() if each.bursts}):
            return None
        widths = {name: MEDIAN + format_time(spikes.WIDTH * _step(signal), 2) for name, signal in calm.items()}
        cause = f"pick-up of spikes on {' and '.join(calm)}"
        return Disturbance(cause, [self._with(calm)], (), _options("--filter", widths))

    def _without_noise(self) -> Iterator[Disturbance[Trace]]:
        for width in _WIDTHS:
            if noisy := {
                name: rms for name, rms in self._noise.items() if len(self._analogue[name].times) >= 2 * width
            }:
                calm = {name: noise.without_noise(self._analogue[name], rms, width) for name, rms in noisy.items()}
                widths = {name: format_time(width * _step(signal), 2) for name, signal in calm.items()}
                amounts = " and ".join(f"{self._amount(name, rms)} rms on {name}" for name, rms in noisy.items())
                option = _options("--filter", widths)
                yield Disturbance(f"noise of {amounts}", [self._with(calm)], other_than(Verdict.FAIL), option)

    def _with_hysteresis(self) -> Iterator[Disturbance[Trace]]:
        """Against noise at each threshold that is crossed briefly, then against ringing. A level has no use for it."""
        if self.test.kind in (Kind.ALWAYS, Kind.STEADY, Kind.TRANSIENT) and not self._counts_edges:
            return
        analogue, crossed = self._analogue, self._crossed
        noisy = {name: 2 * noise.reach(rms, len(analogue[name].times)) for name, rms in self._noise.items()}
        swings = {
            n: noise.swing(analogue[n]) for n, how in crossed.items() if how is Crossings.RINGING and n in analogue
        }
        trials = [("noise", {name: band for name, band in noisy.items() if name in crossed})]
        trials += [("ringing", {name: share * swing for name, swing in swings.items()}) for share in _SHARES_OF_SWING]
        for cause, wanted in trials:
            if bands := {name: float(f"{band:.2g}") for name, band in sorted(wanted.items()) if band > 0}:
                held = {name: conditioning.with_hysteresis(analogue[name], band) for name, band in bands.items()}
                option = _options("--hysteresis", {name: self._amount(name, band) for name, band in bands.items()})
                yield Disturbance(f"{cause} across a threshold", [self._with(held)], {Verdict.PASS}, option)

    @property
    def _counts_edges(self) -> bool:
        windows = (each for each in self.test.nodes if isinstance(each, tree.Window))
        return self.test.is_periodic or any(each.statistic.of_a_condition for each in windows)

    @property
    def _times_a_step(self) -> bool:
        return self.test.kind is Kind.TRANSIENT and self.test.reads_a_time

    @cached_property
    def _analogue(self) -> dict[str, Signal]:
        """Each signal that has enough analogue samples. For a logic one with a threshold, that is its channel."""
        sliced, signals = self.excerpt.record.sliced, self.excerpt.trace.signals
        channels = {name: sliced[name].analogue if name in sliced else signal for name, signal in signals.items()}
        return {
            name: each for name, each in channels.items() if not each.held and len(each.times) >= noise.FEWEST_SAMPLES
        }

    @cached_property
    def _noise(self) -> dict[str, float]:
        return {name: rms for name, signal in self._analogue.items() if (rms := noise.rms_noise(signal))}

    @cached_property
    def _crossed(self) -> dict[str, Crossings]:
        """The signals that cross one of the test's thresholds briefly, and how."""
        trace, context, found = self.excerpt.trace, self.excerpt.context, dict[str, Crossings]()
        for condition in _simple_conditions(self.test) if self._analogue else ():
            for string in self._strings(condition):
                if (names := needs(condition, context, string)) and names <= trace.signals.keys():
                    how = crossings(condition, trace, context, string)
                    found |= {name: max(how, found.get(name, how)) for name in names if how is not Crossings.CLEAN}
        return found

    def _strings(self, node: tree.Node) -> tuple[int | None, ...]:
        string = self.excerpt.string
        return self.excerpt.context.strings if string is None and tree.per_string(node) else (string,)

    def _with(self, analogue: Mapping[str, Signal]) -> Trace:
        """The excerpt with these channels in place of its own."""
        sliced, trace = self.excerpt.record.sliced, self.excerpt.trace
        mapped = {n: evolve(sliced[n], analogue=each).logic if n in sliced else each for n, each in analogue.items()}
        return evolve(trace, signals={**trace.signals, **mapped})

    def _amount(self, name: str, size: float) -> str:
        unit = self._analogue[name].unit
        return format_quantity(size, "K" if unit == "°C" else unit or "", 2)


def doubt_words(cause: str, remedy: str, verdict: Verdict) -> str:
    """Why a capture that gave `verdict` does not settle it, and the option that would."""
    seeming = f"; as captured it would be {verdict}" if verdict in _DECIDED else ""
    return f"{cause} decides this verdict: settle it with {remedy}{seeming}"


def _simple_conditions(test: Description) -> Iterator[tree.Expr]:
    for node in test.nodes:
        is_logic = isinstance(node, tree.SignalRef) and node.dimension is None
        if isinstance(node, tree.SignalRef | tree.Compare | tree.InRange) and not _has_windows(node):
            yield from [node] if is_logic or not isinstance(node, tree.SignalRef) else []


def _has_windows(node: tree.Node) -> bool:
    return any(isinstance(each, tree.Window) for each in tree.walk(node))


def _options(option: str, amounts: Mapping[str, str]) -> str:
    typed = {name: amount.replace(" ", "").replace("µ", "u") for name, amount in amounts.items()}
    return " ".join(f"{option} {name}={amount}" for name, amount in typed.items())


def _step(signal: Signal) -> int:
    return sample_interval(signal) or int(signal.times[-1] - signal.times[0]) // len(signal.times)
