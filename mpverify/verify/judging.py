"""Verdicts on what a lab measured: captures, results sheets, or both."""

from collections.abc import Callable, Collection, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Final, TypeAlias

from attrs import evolve

from mpverify.captures.capture import ReadOptions
from mpverify.captures.mapping import map_records
from mpverify.captures.probes import Wiring, read_wiring
from mpverify.captures.reading import read_captures
from mpverify.captures.sheets import is_results_sheet
from mpverify.diagnostics import error
from mpverify.language.tree import DesignRule, Spec
from mpverify.results import Result, Run, Verdict
from mpverify.verify.captures.conditions import context_of, read_stated
from mpverify.verify.captures.verdicts import Bench, verdict
from mpverify.verify.records import assemble, digests, select

Progress: TypeAlias = Callable[[int, int], None]

_WHOLE: Final = 1000
_READING_SHARE: Final = 600
"""Of the progress bar."""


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
        from mpverify.verify.sheets import judge_sheets

        runs.append(judge_sheets(spec, sheets, only=only, guard_band=guard_band))
    if captures:
        report = progress or (lambda _done, _total: None)
        runs.append(_judge_captures(spec, captures, wiring, options, only, report))
    if len(runs) == 1:
        return runs[0]
    on_captures = {result.id: result for result in runs[1].results}
    return evolve(Run.merged(runs), results=tuple(_worse(each, on_captures[each.id]) for each in runs[0].results))


def _judge_captures(
    spec: Spec, paths: Sequence[Path], wiring: Wiring, options: ReadOptions, only: Collection[str], progress: Progress
) -> Run:
    items = [item for item in select(spec, only) if not isinstance(item, DesignRule)]
    stated = read_stated(spec, wiring.at)
    chips = context_of(spec, {**spec.settings, **stated.settings}).settings.get("CHIPS") or 1
    captures = read_captures(
        paths, options, lambda done, total: progress(_READING_SHARE * done // (total or 1), _WHOLE)
    )
    remarks = [f"{each.path.name} is simulated: it is no evidence about silicon" for each in captures if each.simulated]
    simulated = bool(remarks)
    records = map_records(spec, captures, wiring, int(chips))
    del captures  # frees the channels that were scaled or left unmapped
    remarks += [remark for record in records for remark in record.remarks]
    if wiring.at:
        said = (f"{name} = {text}" if text else name for name, text in wiring.at.items())
        remarks.append(f"stated by the user, not measured: {', '.join(said)}")
    if len(records) > 1:
        remarks.append(f"judged as separate records, of which the worst counts: {', '.join(r.name for r in records)}")
    benches = [Bench.of(spec, record, stated) for record in records if record.signals]
    results = []
    with ThreadPoolExecutor(1) as other_core:  # hashing a long capture takes as long as judging it
        inputs = other_core.submit(digests, paths)
        for done, item in enumerate(items, 1):
            results.append(verdict(spec, item, benches, asked=bool(only)))
            progress(_READING_SHARE + (_WHOLE - _READING_SHARE) * done // len(items), _WHOLE)
    return assemble(spec, results, "bench", inputs=inputs.result(), remarks=dict.fromkeys(remarks), simulated=simulated)


def _worse(on_sheet: Result, on_capture: Result) -> Result:
    """The worse of two verdicts, where a test that was not made, or never triggered, says nothing against the other."""
    order = [Verdict.FAIL, Verdict.INCONCLUSIVE, Verdict.PASS, Verdict.VACUOUS, Verdict.UNTESTED]
    return min(on_sheet, on_capture, key=lambda result: (order.index(result.verdict), result.readings is None))
