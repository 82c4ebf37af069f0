"""Which output of the bench drives each line of a run, within that output's own limits."""

from collections.abc import Collection, Sequence
from typing import Final

import numpy as np
from attrs import define, evolve, field

from mpverify.captures.probes import Probe
from mpverify.core.steps import Hold
from mpverify.core.units import format_quantity, picoseconds
from mpverify.instruments.lines import DriveLine
from mpverify.instruments.roles import Generator, Source, TimedSource
from mpverify.instruments.sweeps import sweep_of
from mpverify.instruments.wiring import HAND, BenchFile, CannotRun, Lack, Route, Terminal

SHARP_EDGE: Final = 100e-6
"""A source that steps in so few seconds makes an edge from which a response can be timed."""
_CONTACT_EDGE: Final = 5e-3
"""A toggle switch or a relay has stopped bouncing after this many seconds."""
_GENERATOR_AMPERES: Final = 0.05
"""With no buffer after it, a generator cannot hold a pin that draws more."""
_HEADROOM: Final = 2
"""A plan's current limit is about this many times what the board draws. An output must give at least what is drawn."""
_NEAREST_FIRST: Final = (Lack.TRIGGER_LINE, Lack.SWITCH, Lack.FAST_SOURCE, Lack.OUTPUT, Lack.RANGE)
"""Of the routes that will not do, the one that comes nearest says what is lacking."""
_MOST_TRIES: Final = 200


@define
class OutputChooser:
    """Gives each line a route, for one choice of the shot."""

    bench: BenchFile
    steps: Sequence[Hold]
    shot: int
    triggering: Collection[DriveLine] = ()
    """The lines that are commanded while the oscilloscope waits for their edge."""
    supplies: Collection[str] = ()
    """The pins that power the part. None of them shares an output, and their edges may be slow."""
    _tries: int = 0
    _usable: dict[DriveLine, list[DriveLine]] = field(factory=dict)

    def routed(self, lines: Sequence[DriveLine]) -> tuple[DriveLine, ...]:
        """`lines` with their routes and sweeps. The most demanding choose first. Raises `CannotRun`."""
        ordered = sorted(lines, key=lambda each: (not each.moves(self.shot), len(self._routes(each))))
        self._usable = {line: self._ways(line) for line in ordered}
        return self._placed((), ordered)

    def _placed(self, done: tuple[DriveLine, ...], waiting: Sequence[DriveLine]) -> tuple[DriveLine, ...]:
        """The first way to place `waiting` beside `done`. A line gives up its first choice if a later one needs it."""
        if not waiting:
            return done
        line, taken, clashes = waiting[0], {each.output: each for each in done if each.output}, []
        dead_end: CannotRun | None = None
        for way in sorted(self._usable[line], key=lambda each: _preference(each, taken)):
            if clash := self._clash(way, taken.values()):
                clashes.append(clash)
                continue
            self._tries += 1
            try:
                return self._placed((*done, way), waiting[1:])
            except CannotRun as refusal:
                dead_end = dead_end or refusal
            if self._tries > _MOST_TRIES:
                break
        raise dead_end or _refusal(line, clashes)

    def _routes(self, line: DriveLine) -> tuple[Route, ...]:
        """Whatever the bench file does not list is the operator's to do."""
        listed = (self.bench.switches if line.is_switch else self.bench.sources).get(line.name)
        return listed or (Route(None, (HAND,)) if line.is_switch else Route(HAND),)

    def _ways(self, line: DriveLine) -> list[DriveLine]:
        """`line` on each of its routes that can do all that it asks."""
        ways, refusals = list[DriveLine](), []
        for route in self._routes(line):
            try:
                ways.append(self._fitted(evolve(line, route=route), ways, triggers=line in self.triggering))
            except CannotRun as refusal:
                refusals.append(refusal)
        if not ways:
            raise _refusal(line, refusals)
        return sorted(ways, key=lambda each: not each.output) if line in self.triggering else ways

    def _clash(self, line: DriveLine, others: Collection[DriveLine]) -> CannotRun | None:
        """Why `line` cannot have its output beside `others`. Lines that do the same can share one."""
        for other in others if line.output else ():
            if other.output == line.output:
                alike = (other.drives, other.is_switch, other.route.scale) == (
                    line.drives,
                    line.is_switch,
                    line.route.scale,
                )
                if not alike or line.name in self.supplies or other.name in self.supplies:
                    return CannotRun(f"{line.output} is needed for {other.name}", Lack.OUTPUT)
            elif line.sweep and other.sweep and not self._start_together(line.output, other.output):
                return CannotRun(f"{line.output} does not start together with {other.output}", Lack.TRIGGER_LINE)
        return None

    def _start_together(self, one: Terminal | None, other: Terminal | None) -> bool:
        assert one and other
        if one.instrument != other.instrument:
            return self.bench.trigger is not None
        driver = self.bench.instruments[one.instrument].driver
        is_fired = self.bench.trigger is None or self.bench.trigger.instrument == one.instrument
        return not (is_fired and issubclass(driver, Generator)) or driver.starts_together

    def _fitted(self, line: DriveLine, earlier: Sequence[DriveLine], *, triggers: bool) -> DriveLine:
        """`line` with its sweep, if its route can do all that it asks. `earlier` has it on other routes."""
        if triggers:
            self._require_an_edge(line)
        if line.output is None:
            if line.moves(self.shot) or (line.is_switch and any(drive.chops for drive in line.drives)):
                lack = Lack.SWITCH if line.is_switch else Lack.OUTPUT
                raise CannotRun(
                    f"it must be timed, which {'a hand' if line.route.by_hand else 'a relay'} cannot do", lack
                )
            return line
        driver = self.bench.instruments[line.output.instrument].driver
        assert issubclass(driver, Source)
        self._require_range(line, line.output, driver)
        if not line.moves(self.shot):
            return line
        self._require_timing(line, line.output, driver)
        alike = (
            e
            for e in earlier
            if e.output and e.route.scale == line.route.scale and self._is_twin(e.output, line.output)
        )
        return evolve(line, sweep=twin.sweep) if (twin := next(alike, None)) else self._swept(line, line.output)

    def _is_twin(self, one: Terminal, other: Terminal) -> bool:
        first, second = (self.bench.instruments[each.instrument] for each in (one, other))
        return (first.driver, first.edge) == (second.driver, second.edge)

    def _require_range(self, line: DriveLine, output: Terminal, driver: type[Source]) -> None:
        limits, is_generator = driver.range_of(output.channel), issubclass(driver, Generator)
        for volts in (line.volts(drive.level) for drive in line.drives if drive.level is not None):
            if not limits.low <= volts <= limits.high:
                raise CannotRun(f"{output} cannot give {format_quantity(volts, 'V')}", Lack.RANGE)
        most = min(limits.amperes, _GENERATOR_AMPERES) if is_generator else limits.amperes
        if not line.is_switch and line.route.scale == Probe() and line.amperes > _HEADROOM * most:
            raise CannotRun(f"{output} cannot give {format_quantity(line.amperes / _HEADROOM, 'A')}", Lack.RANGE)
        if not is_generator and any(drive.chops for drive in line.drives[: self.shot + 1]):
            raise CannotRun(f"{output} makes no square wave", Lack.OUTPUT)
        if not driver.floats_when_off and any(drive.level is None for drive in line.drives):
            raise CannotRun(f"{output} holds it at 0 V while it is off, and no switch parts them", Lack.OUTPUT)

    def _require_an_edge(self, line: DriveLine) -> None:
        """A response is timed from this line's edge, so it must be quick. Only a supply's may be slow."""
        if line.route.terminal == HAND:
            raise CannotRun("it must be timed, which a hand cannot do", Lack.OUTPUT)
        edge, asked = self.bench.edge_of(line.route), line.hookup and line.hookup.edge
        if edge is None and asked and asked < _CONTACT_EDGE:
            raise CannotRun("it must be timed, which a contact cannot do", Lack.SWITCH)
        if edge is not None and (asked or line.name not in self.supplies):
            _require_no_slower(line, edge, asked or SHARP_EDGE)

    def _require_timing(self, line: DriveLine, output: Terminal, driver: type[Source]) -> None:
        trigger = self.bench.trigger
        if not issubclass(driver, TimedSource):
            raise CannotRun(f"it must be timed, which {output} cannot do", Lack.FAST_SOURCE)
        if trigger is None and not issubclass(driver, Generator):
            raise CannotRun("it must be timed, and [bench] names no trigger", Lack.TRIGGER_LINE)
        if trigger and not self._start_together(output, trigger):
            raise CannotRun(f"{output} does not start together with {trigger}", Lack.TRIGGER_LINE)
        if any(drive.level is None for drive in line.drives[self.shot :]):
            words = "its source must be joined or taken off at a set time, and [switches] has nothing for that"
            raise CannotRun(words, Lack.SWITCH)
        if not driver.loads_while_on and line.moves(0, self.shot):
            raise CannotRun(f"{output} cannot take in a sweep while it is on", Lack.TRIGGER_LINE)
        if line.hookup and line.hookup.edge:
            _require_no_slower(line, self.bench.instruments[output.instrument].edge, line.hookup.edge)

    def _swept(self, line: DriveLine, output: Terminal) -> DriveLine:
        listed = self.bench.instruments[output.instrument]
        assert issubclass(listed.driver, TimedSource)
        sweep = sweep_of(line, self.steps, self.shot, picoseconds(listed.edge), listed.driver.most_levels)
        played = listed.driver.played(sweep)
        if np.abs(played.dwells - sweep.dwells)[:-1].max(initial=0) > sweep.dwells.min() / 4:
            raise CannotRun(f"{output} cannot time so brief a step in so long a run", Lack.FAST_SOURCE)
        return evolve(line, sweep=played)


def _preference(line: DriveLine, taken: Collection[Terminal]) -> tuple[bool, bool]:
    """A relay comes before a hand, and a shared output before a free one.

    But an input that is wired by hand keeps the bench file's order, so that its lead stays in one place for many runs.
    """
    is_input = line.route.by_hand and not line.is_switch and not (line.hookup and line.hookup.coupling)
    return line.route.by_hand, is_input or line.output not in taken


def _require_no_slower(line: DriveLine, edge: float, allowed: float) -> None:
    if edge > allowed:
        takes, most = (format_quantity(each, "s") for each in (edge, allowed))
        raise CannotRun(f"{line.output} takes {takes} over an edge, and {most} is the most allowed", Lack.FAST_SOURCE)


def _refusal(line: DriveLine, reasons: Sequence[CannotRun]) -> CannotRun:
    """One refusal for all of a line's routes."""
    words = "; ".join(dict.fromkeys(map(str, reasons)))
    lack = min((each.lack for each in reasons), key=_NEAREST_FIRST.index)
    return CannotRun(f"{line.name} cannot be {'switched' if line.is_switch else 'driven'}: {words}", lack)
