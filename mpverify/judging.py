"""Verdicts on what a lab measured: captures, results sheets, or both."""

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

from attrs import evolve

from mpverify.captures.capture import ReadOptions
from mpverify.captures.judging import Progress, judge_captures
from mpverify.captures.probes import Wiring, read_wiring
from mpverify.core.diagnostics import error
from mpverify.core.results import Basis, Result, Run, Shortfall, Verdict
from mpverify.language.basis import with_basis
from mpverify.language.tree import Spec
from mpverify.plans.sheet.reading import is_results_sheet


def judge(
    spec: Spec,
    files: Sequence[Path],
    *,
    signals: Mapping[str, str] | None = None,
    filters: Mapping[str, str] | None = None,
    hysteresis: Mapping[str, str] | None = None,
    at: Mapping[str, str] | None = None,
    map_file: Path | None = None,
    only: Collection[str] = (),
    guard_band: float = 0.0,
    time: str | None = None,
    time_unit: str | None = None,
    interval: str | float | None = None,
    run: int | None = None,
    progress: Progress | None = None,
) -> Run:
    """One result for each requirement and limit row of `spec`, or each that `only` names.

    `signals`, `filters`, `hysteresis` and `at` are a mapping file's tables, such as `{"I_LED3": "CH2/10ohm"}`, and
    override those of `map_file`. `time`, `time_unit`, `interval` and `run` settle a capture's time base.
    """
    wiring = Wiring(signals or {}, filters or {}, hysteresis or {}, at or {})
    wiring = read_wiring(map_file).overridden_by(wiring) if map_file else wiring
    options = ReadOptions(time=time, time_unit=time_unit, interval=interval, run=run)
    if not files:
        raise error("no-files", "there is no file to judge")
    sheets = [path for path in dict.fromkeys(files) if is_results_sheet(path)]
    captures = [path for path in dict.fromkeys(files) if path not in sheets]
    if guard_band and not sheets:
        raise error("bad-option", "--guard-band applies to results sheets, which state each reading's uncertainty")
    runs = []
    if sheets:
        from mpverify.plans.sheet.judging import judge_sheets

        runs.append(judge_sheets(spec, sheets, only=only, guard_band=guard_band))
    if captures:
        report = progress or (lambda _done, _total: None)
        runs.append(judge_captures(spec, captures, wiring, options, only, report))
    if len(runs) == 1:
        return with_basis(runs[0], spec)
    on_sheets, on_captures = (with_basis(each, spec) for each in runs)
    results = _joined(on_sheets.results, on_captures.results)
    weaknesses = _joined(on_sheets.weaknesses, on_captures.weaknesses)
    return evolve(Run.merged([on_sheets, on_captures]), results=results, weaknesses=weaknesses)


def _joined(on_sheets: Sequence[Result], on_captures: Sequence[Result]) -> tuple[Result, ...]:
    joined = {each.id: each for each in on_sheets}
    joined |= {each.id: _worse(joined[each.id], each) if each.id in joined else each for each in on_captures}
    return tuple(joined.values())


def _worse(on_sheet: Result, on_capture: Result) -> Result:
    """The worse of two verdicts, where a test that was not made, or never triggered, says nothing against the other."""
    order = [Verdict.FAIL, Verdict.INCONCLUSIVE, Verdict.PASS, Verdict.VACUOUS, Verdict.UNTESTED]

    def badness(result: Result) -> tuple[int, bool, bool, bool]:
        is_absent = result.shortfall is Shortfall.ABSENT
        return order.index(result.verdict), result.basis is Basis.OUTSIDE, not is_absent, result.readings is None

    worse = min(on_sheet, on_capture, key=badness)
    waveform = worse.waveform or (on_capture.waveform if on_capture.verdict is worse.verdict else None)
    return evolve(worse, notes=on_sheet.notes, log=on_sheet.log + on_capture.log, waveform=waveform)
