"""All that is settled about a run before any instrument is spoken to: who drives what, and who looks at what, when."""

from collections.abc import Mapping, Sequence

from attrs import evolve, frozen

from mpverify.core.steps import Stimulus
from mpverify.core.units import picoseconds, seconds
from mpverify.instruments.probing import ScopePass, meter_route, probe_points, scope_passes
from mpverify.instruments.routing import Routing, route_run, spelled_out
from mpverify.instruments.wiring import BenchFile, Route
from mpverify.language.tree import Spec
from mpverify.plans.runs import LabRun, Sensor
from mpverify.stimulus.bisection import Bisection


@frozen(kw_only=True)
class Arrangement:
    """One run, fitted to one bench."""

    run: LabRun
    stimulus: Stimulus
    routing: Routing
    spans: Mapping[int, tuple[int, int]]
    """What is looked at: a stretch of the run for a commanded step, and one for the shot, each by its first step."""
    passes: Sequence[ScopePass]
    meters: Mapping[str, Route]
    steady: Routing | None
    """The routing of the pass in which the meter reads, if there is one."""

    def by_hand(self, bench: BenchFile) -> list[str]:
        """The sources, switches and probes that the operator must work."""
        probes = [each.pin for one in self.passes for each in one.inputs if each.route.by_hand]
        return [*self.routing.by_hand(bench), *probes, *(name for name, route in self.meters.items() if route.by_hand)]


def arrange(
    spec: Spec, bench: BenchFile, run: LabRun, stimulus: Stimulus | None = None, *, closer: bool = False
) -> Arrangement:
    """The arrangement for `run`, or for another `stimulus` of its bisection. Raises `CannotRun`."""
    stimulus, points = stimulus or run.stimulus, probe_points(spec, run)
    if isinstance(run.method, Bisection):  # only the last step of a trial is looked at
        stimulus = evolve(stimulus, setup=(*stimulus.setup, *stimulus.steps[:-1]), steps=stimulus.steps[-1:])
    routing = route_run(spec, bench, run, stimulus, steady=run.is_steady)
    unwired = {each.signal for each in run.confirming_probes} - bench.probes.keys()  # a meter will do for those
    meters = {
        name: route
        for name, point in points.items()
        if (run.is_steady or point.metered or name in unwired) and point.pin == name
        if (route := meter_route(bench, name)) and (point.sensor is not Sensor.SOURCE or not route.by_hand)
    }
    steady = (routing if run.is_steady else route_run(spec, bench, run, stimulus, steady=True)) if meters else None
    if steady and steady.shot < len(steady.steps):  # a generator does not keep its last level for a meter
        meters, steady = {}, None
    spans = _spans(run, stimulus, routing)
    scoped = [each for name, each in points.items() if not (name in meters and (run.is_steady or name in unwired))]
    longest = seconds(max((end - start for start, end in spans.values()), default=0))
    passes = scope_passes(spec, bench, run, scoped, longest, closer=closer) if spans else []
    return Arrangement(
        run=run, stimulus=stimulus, routing=routing, spans=spans, passes=passes, meters=meters, steady=steady
    )


def _spans(run: LabRun, stimulus: Stimulus, routing: Routing) -> dict[int, tuple[int, int]]:
    """The end of each step that a confirmation names, and all of the record."""
    instants, looks = routing.instants, {}
    for each in run.confirmations:
        end = instants[(step := spelled_out(stimulus, each.step)) + 1]
        looks[step] = max(end - picoseconds(each.aperture), instants[step]), end
    looks |= {step: (instants[step], instants[step + 1]) for step in range(routing.recorded, len(routing.steps))}
    spans = {step: span for step, span in sorted(looks.items()) if step < routing.shot and span[0] < span[1]}
    if in_shot := [span for step, span in looks.items() if step >= routing.shot]:
        spans[routing.shot] = min(start for start, _ in in_shot), instants[-1]
    return spans
