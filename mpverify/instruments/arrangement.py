"""All that is settled about a run before any instrument is spoken to: who drives what, and who looks at what, when."""

from collections.abc import Mapping, Sequence

from attrs import evolve, frozen

from mpverify.core.steps import Stimulus
from mpverify.core.units import picoseconds, seconds
from mpverify.instruments.leads import Layout, probe_leads, source_leads
from mpverify.instruments.probing import Prober, ScopePass, is_visible, is_wired
from mpverify.instruments.routing import Router, Routing, spelled_out
from mpverify.instruments.wiring import HAND, BenchFile, CannotRun, Lack, Route
from mpverify.language.tree import Spec
from mpverify.plans.runs import LabRun, ProbePoint, Sensor
from mpverify.plans.scope import probe_points
from mpverify.stimulus.bisection import Bisection


@frozen(eq=False, kw_only=True)
class Making:
    """One time that a run is made, from power-up to power-down, for the oscilloscope or else for the meters."""

    routing: Routing
    layout: Layout
    scope: ScopePass | None = None
    meters: Mapping[str, Route]

    @property
    def prompts(self) -> int:
        """How often the operator is called in its course."""
        worked = [line for line in self.routing.lines if line.route.by_hand and not (line.output or line.is_set_up)]
        changes = sum(1 + sum(line.moves(n, n + 1) for n in range(len(self.routing.steps))) for line in worked)
        return changes + sum(route.terminal == HAND for route in self.meters.values())


@frozen(kw_only=True)
class Arrangement:
    """One run, fitted to one bench."""

    run: LabRun
    stimulus: Stimulus
    routing: Routing
    spans: Mapping[int, tuple[int, int]]
    """What is looked at: a stretch of the run for a commanded step, and one for the shot, each by its first step."""
    makings: Sequence[Making]

    def by_hand(self, bench: BenchFile) -> list[str]:
        """The sources, switches and probes that the operator must work."""
        read = (each for one in self.makings for each in (one.scope.probes if one.scope else one.meters.items()))
        return [*self.routing.by_hand(bench), *(name for name, route in read if route.by_hand)]


def arrange(
    spec: Spec, bench: BenchFile, run: LabRun, stimulus: Stimulus | None = None, *, closer: bool = False
) -> Arrangement:
    """The arrangement for `run`, or for another `stimulus` of its bisection. Raises `CannotRun`."""
    stimulus = stimulus or run.stimulus
    if isinstance(run.method, Bisection):  # only the last step of a trial is looked at
        stimulus = evolve(stimulus, setup=(*stimulus.setup, *stimulus.steps[:-1]), steps=stimulus.steps[-1:])
    arranger = _Arranger(spec, bench, run, stimulus, Router(spec, bench, run, stimulus), closer)
    refusals: dict[int, CannotRun] = {}
    for shot in arranger.router.shots(steady=run.is_steady):
        try:
            return arranger.with_shot(shot)
        except CannotRun as refusal:
            refusals[shot] = refusal
    # What no probe can show comes first. Next is what keeps the bench from timing just the steps that need it.
    unseen = (each for each in refusals.values() if each.lack in (Lack.AMPLIFIER, Lack.OSCILLOSCOPE, Lack.MEMORY))
    raise next(unseen, refusals[max(refusals)])


@frozen
class _Arranger:
    spec: Spec
    bench: BenchFile
    run: LabRun
    stimulus: Stimulus
    router: Router
    closer: bool

    def with_shot(self, shot: int) -> Arrangement:
        """The arrangement whose shot begins with that step."""
        run, points = self.run, self._points()
        routing = self.router.routing(shot, steady=run.is_steady)
        meters = {name: route for name, point in points.items() if (route := self._meter(point))}
        steady = self._steady(routing) if meters else None
        metered = [self._making(steady, None, each) for each in _in_turns(meters)] if steady else []
        scoped = [each for name, each in points.items() if not (metered and name in meters and not each.metered)]
        spans = self._spans(routing)
        longest = seconds(max((end - start for start, end in spans.values()), default=0))
        prober = Prober(self.spec, self.bench, run, longest, self.closer)
        passes = prober.passes(scoped, list(routing.triggers.values())) if spans else []
        makings = [*(self._making(routing, each, {}) for each in passes), *metered]
        return Arrangement(run=run, stimulus=self.stimulus, routing=routing, spans=spans, makings=makings)

    def _points(self) -> dict[str, ProbePoint]:
        """What is probed. If the unit itself shows that it is running, nobody moves a probe to confirm its supply."""
        run, points = self.run, probe_points(self.spec, self.run)
        supplies = self.spec.power.supplies
        is_alive = any((each.low or 0) > 0 and each.signal not in supplies for each in run.confirmations)
        for name in (each.signal for each in run.confirmations if each.signal in supplies and each.signal in points):
            if is_alive and not is_wired(self.bench, name) and points[name] not in run.probes:
                del points[name]
            elif not is_alive and points[name].sensor is Sensor.SOURCE and name in self.bench.probes:
                points[name] = evolve(points[name], sensor=Sensor.VOLTAGE)
        return points

    def _making(self, routing: Routing, scope: ScopePass | None, meters: Mapping[str, Route]) -> Making:
        layout = source_leads(self.spec, self.bench, routing.lines, self.run.powering)
        layout |= probe_leads(self.spec, self.bench, scope.probes if scope else meters.items())
        return Making(routing=routing, layout=layout, scope=scope, meters=meters)

    def _meter(self, point: ProbePoint) -> Route | None:
        """The meter that reads `point`, which may be the operator's own; or None if the oscilloscope must."""
        bench, run, name = self.bench, self.run, point.signal
        is_unwired = name not in bench.probes and point in run.confirming_probes
        if point.pin != name or not (run.is_steady or point.metered or is_unwired):
            return None
        route = bench.meters[name][0] if name in bench.meters else None if is_wired(bench, name) else Route(HAND)
        if route and route.by_hand:  # it is not moved for what the oscilloscope can confirm
            only_confirms = all(each.signal != name for each in run.probes) and is_visible(bench, point)
            return None if only_confirms or point.sensor is Sensor.SOURCE else route
        return route

    def _steady(self, routing: Routing) -> Routing | None:
        """The routing in which a meter can read. It has no shot, since a generator does not keep its last level."""
        last = len(routing.steps)
        if self.run.is_steady or last not in self.router.shots(steady=True):
            return routing if routing.shot == last else None
        return self.router.routing(last, steady=True)

    def _spans(self, routing: Routing) -> dict[int, tuple[int, int]]:
        """The end of each step that a confirmation names, and all of the record. Only a change begins a new span."""
        instants, looks = routing.instants, {}
        for each in self.run.confirmations:
            end = instants[(step := spelled_out(self.stimulus, each.step)) + 1]
            looks[step] = max(end - picoseconds(each.aperture), instants[step]), end
        first = routing.recorded
        for step in range(routing.recorded, len(routing.steps)):
            first = step if routing.steps[step].changes or step >= routing.shot else first
            looks[first] = instants[first], instants[step + 1]
        spans = {step: span for step, span in sorted(looks.items()) if step < routing.shot and span[0] < span[1]}
        if in_shot := [span for step, span in looks.items() if step >= routing.shot]:
            spans[routing.shot] = min(start for start, _ in in_shot), instants[-1]
        return spans


def _in_turns(meters: Mapping[str, Route]) -> list[dict[str, Route]]:
    """The readings of each making. A meter that a person moves is moved with the power off, so it reads one in each."""
    turns: list[dict[str, Route]] = []
    for name, route in meters.items():
        is_moved = route.by_hand and route.terminal != HAND
        free = (turn for turn in turns if not is_moved or all(e.terminal != route.terminal for e in turn.values()))
        if (turn := next(free, None)) is None:
            turns.append(turn := {})
        turn[name] = route
    return turns
