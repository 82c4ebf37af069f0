"""A staircase that is too coarse to tell which side of a limit the die is on, run again with finer steps there."""

from collections.abc import Iterator
from typing import Final

from attrs import evolve

from mpverify.checking.findings import Finding, context, run_trial
from mpverify.checking.rig import Rig
from mpverify.core.results import Verdict
from mpverify.language.tree import Not, Threshold
from mpverify.monitor import measure
from mpverify.stimulus import Procedure
from mpverify.stimulus.controls import Bounds
from mpverify.stimulus.fixed.rows import with_finer_steps

_MOST_ROUNDS: Final = 5


def refined(rig: Rig, procedure: Procedure, finding: Finding) -> Finding:
    """`finding`; or if a limit lies within its reading's last step, that of the same run with enough steps to tell."""
    for _ in range(_MOST_ROUNDS):
        if not finding.straddles:
            return finding
        assert isinstance(procedure.method, Threshold)
        trial, gaps = finding.trial, list(_gaps(procedure.method, finding))
        finer = evolve(trial.case, stimulus=with_finer_steps(trial.case.stimulus, gaps))
        finding = run_trial(rig, procedure, evolve(trial, case=finer))
    if not finding.straddles:
        return finding
    return evolve(finding, verdict=Verdict.INCONCLUSIVE, message=f"{finding.message}, within one step of a limit")


def _gaps(method: Threshold, finding: Finding) -> Iterator[Bounds]:
    """The neighbouring levels between which the event came; and for a hysteresis, those between which it ended."""
    assert finding.trace is not None
    there = evolve(method, kind="threshold")
    back = evolve(there, rising=not method.rising, event=Not(method.event, span=method.span))
    for way in (there, back) if method.kind == "hysteresis" else (there,):
        for reading in measure(way, finding.trace, context(finding.trial), finding.trial.bench.string).readings:
            yield reading.low, reading.high
