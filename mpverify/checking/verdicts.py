"""What the runs of one requirement or row come to: its result, with a counterexample or with what it survived."""

import statistics
from collections.abc import Sequence

from attrs import evolve

from mpverify.checking.counterexamples import counterexample, describe_conditions_of
from mpverify.checking.exploring import explore
from mpverify.checking.findings import Finding, context, run_trial
from mpverify.checking.properties import Property
from mpverify.checking.reducing import Reduction
from mpverify.checking.rewriting import with_diagnosis
from mpverify.core.results import Breach, Readings, Result, Verdict
from mpverify.core.units import format_quantity, seconds
from mpverify.language.basis import based
from mpverify.language.records import blank_result
from mpverify.language.tree import Limit, Requirement
from mpverify.monitor import waveform
from mpverify.stimulus.dies import describe_die


def conclude(tested: Property, selection: Sequence[str] = ()) -> Result:
    """Test a requirement or row. `selection` is the part of a command line that picks it, for the replays."""
    result = _verdict(tested, selection)
    failure = tested.failure if result.verdict is Verdict.FAIL else None
    return based(result, tested.rig.spec, tested.item, failure.trial.bench.settings if failure else {})


def _verdict(tested: Property, selection: Sequence[str]) -> Result:
    rig, item = tested.rig, tested.item
    blank = evolve(blank_result(rig.spec, item, "model"), varied=())
    if obstacle := rig.obstacle(item):
        return evolve(blank, message=obstacle)
    if is_typical_only(item):
        tested.breaks([next(tested.trials.lab())])
        message = f"{tested.findings[0].message} on the typical die; a typical value is no limit"
        return evolve(_summary(tested, blank), message=message)
    tested.test()
    explored = list(explore(tested)) if tested.campaign.explore and tested.holds else None
    result = _summary(tested, blank)
    if broken := tested.failure or tested.outlier:
        plainest = Reduction(rig, tested.procedure, broken).thorough()
        return with_diagnosis(_broken(tested, result, plainest, selection), tested, plainest)
    if explored is not None:
        replays = (counterexample(rig, tested.procedure, failure, selection) for _, failure in explored)
        breaches = (Breach(names, each.seen, each.replay) for (names, _), each in zip(explored, replays, strict=True))
        result = evolve(result, broken_by=tuple(breaches))
    return _unbroken(tested, result)


def is_typical_only(item: Requirement | Limit) -> bool:
    """Whether `item` is a row that gives a reading and has no limit to hold it against."""
    return isinstance(item, Limit) and not item.test.rule and item.min is item.max is None


def _summary(tested: Property, blank: Result) -> Result:
    findings = tested.findings
    strings = {f.trial.bench.string for f in findings if f.triggers and tested.item.test.per_string}
    result = evolve(
        blank,
        runs=sum(1 + len(finding.batch) for finding in findings),
        triggers=sum(finding.triggers for finding in findings),
        cut_off=sum(finding.cut_off for finding in findings),
        strings=tuple(sorted(string for string in strings if string is not None)),
        readings=_readings(tested, [*findings, *filter(None, [tested.failure])]),
        varied=tested.varied,
    )
    measured = [(finding.margin.value, n) for n, finding in enumerate(findings) if finding.margin]
    return _at(tested, result, findings[min(measured)[1]]) if measured else result


def _readings(tested: Property, findings: list[Finding]) -> Readings | None:
    values = [finding.reading for finding in findings if finding.reading is not None]
    if not values:
        return None
    resolution = tested.procedure.resolution(findings[0].trial.bench)
    return Readings(len(values), statistics.fmean(values), min(values), max(values), resolution=resolution)


def _at(tested: Property, result: Result, finding: Finding) -> Result:
    """`result`, with the margin of `finding` and the place where it was seen."""
    place = (describe_die(tested.rig.model, finding.trial.die), describe_conditions_of(tested.procedure, finding.trial))
    return evolve(result, margin=finding.margin, corner=", ".join(filter(None, place)))


def _broken(tested: Property, result: Result, finding: Finding, selection: Sequence[str]) -> Result:
    rig, trial, message = tested.rig, finding.trial, finding.message
    assert finding.trace is not None
    typical_only = tested.quotes_typicals and bool(trial.die)
    if typical_only:
        message = f"holds on the typical die, but not on {describe_die(rig.model, trial.die)}"
    shown = tested.procedure.rule or tested.item
    return evolve(
        _at(tested, result, finding),
        verdict=Verdict.TYPICAL if typical_only else Verdict.FAIL,
        at=None if finding.at is None else seconds(finding.at),
        message=message,
        runs=result.runs + 1,
        triggers=result.triggers + finding.triggers,
        counterexample=counterexample(rig, tested.procedure, finding, selection),
        waveform=waveform(shown, finding.trace, context(trial), trial.bench.string, finding.marks),
    )


def _unbroken(tested: Property, result: Result) -> Result:
    findings = tested.findings
    if unknown := [f for f in findings if f.verdict is Verdict.INCONCLUSIVE and not f.cut_off]:
        return evolve(_at(tested, result, unknown[0]), verdict=Verdict.INCONCLUSIVE, message=unknown[0].message)
    if not any(finding.verdict is Verdict.PASS for finding in findings):
        return _never_exercised(tested, result)
    message = "" if result.triggers else next(f.message for f in findings if f.verdict is Verdict.PASS)
    if result.readings:
        low, high = (format_quantity(v, result.unit) for v in (result.readings.lowest, result.readings.highest))
        message = f"reads {low}" if low == high else f"reads {low} to {high}"
    return evolve(result, verdict=Verdict.PASS, message=message)


def _never_exercised(tested: Property, result: Result) -> Result:
    """The verdict and the story of the one run that came nearest."""

    def nearness(finding: Finding) -> tuple[bool, float]:
        return finding.verdict is Verdict.INCONCLUSIVE, finding.nearness

    if not tested.findings:
        return evolve(result, verdict=Verdict.INCONCLUSIVE, message="every run hung on two events at one instant")
    nearest = max(tested.findings, key=nearness)
    if nearest.batch:
        alone = (run_trial(tested.rig, tested.procedure, trial) for trial in (nearest.trial, *nearest.batch))
        nearest = max(alone, key=lambda finding: (finding.verdict is Verdict.VACUOUS, finding.nearness))
    message = nearest.message
    if stilled := tested.moving.stilled:
        message += f"; `at` keeps {', '.join(stilled)} from moving, which `varying` would not"
    verdict = nearest.verdict if nearest.verdict is Verdict.INCONCLUSIVE else Verdict.VACUOUS
    return evolve(result, verdict=verdict, message=message)
