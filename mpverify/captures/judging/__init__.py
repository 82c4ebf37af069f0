"""Requirements judged on captures.

A capture is somebody's experiment, and tests only some requirements, for only some of its length. `events` finds what
happened in it, `conditions` whether it was taken as a requirement asks, `windows` which stretches are that
requirement's test. `excerpts` gathers those; `verdicts` and `rows` give what the monitor makes of them, unless `doubts`
finds that the measurement decided it.
"""

from collections.abc import Callable, Collection, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Final, TypeAlias

from attrs import evolve

from mpverify.captures.capture import ReadOptions
from mpverify.captures.judging.conditions import context_of, read_stated
from mpverify.captures.judging.excerpts import BenchRecord
from mpverify.captures.judging.verdicts import verdict
from mpverify.captures.mapping import map_records
from mpverify.captures.probes import Wiring
from mpverify.captures.reading import read_captures
from mpverify.core.results import Run
from mpverify.language.records import assemble, digests
from mpverify.language.tree import Spec
from mpverify.monitor.observations import bench_tests

Progress: TypeAlias = Callable[[int, int], None]

_WHOLE: Final = 1000
_READING_SHARE: Final = 600
"""Of the progress bar."""


def judge_captures(
    spec: Spec, paths: Sequence[Path], wiring: Wiring, options: ReadOptions, only: Collection[str], progress: Progress
) -> Run:
    """One result for each requirement and limit row of `spec`, over all the records in `paths`."""
    items, weaknesses = bench_tests(spec, only)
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
    benches = [BenchRecord.of(spec, record, stated) for record in records if record.signals]
    results = []
    with ThreadPoolExecutor(1) as other_core:  # hashing a long capture takes as long as judging it
        inputs = other_core.submit(digests, paths)
        for done, item in enumerate(items, 1):
            results.append(verdict(spec, item, benches, asked=bool(only)))
            progress(_READING_SHARE + (_WHOLE - _READING_SHARE) * done // len(items), _WHOLE)
    tried = (verdict(spec, each, benches, asked=bool(only)) for each in weaknesses)
    run = assemble(spec, results, "bench", inputs=inputs.result(), remarks=dict.fromkeys(remarks), simulated=simulated)
    return evolve(run, weaknesses=tuple(each for each in tried if each.triggers))
