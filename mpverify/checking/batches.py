"""Several runs judged in one pass, which costs the monitor little more than one of them.

Their traces are laid end to end, and the rule gets one more `while`: that a run is under way. So no obligation reaches
from one run into the next. A run is under way once its windows have filled, which they do on the settled board.
Only a pass is taken from a batch: after any other verdict its runs are judged one by one.
"""

from collections.abc import Sequence
from functools import lru_cache
from itertools import accumulate
from typing import Final

import numpy as np
from attrs import evolve

from mpverify.checking.findings import Finding, context, found, judge_trial
from mpverify.core.results import Verdict
from mpverify.core.trace import Signal, Trace
from mpverify.language.tree import Junction, Rule, SignalRef
from mpverify.monitor import monitor
from mpverify.stimulus import Procedure
from mpverify.stimulus.trials import Trial

_UNDER_WAY: Final = "(a run is under way)"
_GAP: Final = 1_000_000


def judge_together(procedure: Procedure, trials: Sequence[Trial], traces: Sequence[Trace]) -> Finding | None:
    """One finding for runs on one bench, if none of them can have failed; otherwise None."""
    bench = trials[0].bench
    look_back = procedure.timing(bench).look_back
    if procedure.rule is None or (look_back and procedure.moving(bench).scripted):
        return None  # a script does not wait for its windows to fill, and in a batch they would see the run before
    seen = monitor(_in_runs(procedure), _end_to_end(traces, look_back), context(trials[0]), bench.string, noisy=False)
    if seen.verdict not in (Verdict.PASS, Verdict.VACUOUS):
        return None
    return evolve(found(trials[0], None, seen), batch=tuple(trials[1:]))


def judge_alone(procedure: Procedure, trial: Trial, trace: Trace) -> Finding:
    """The finding of one run. What is unknown only while its windows fill does not leave it open."""
    finding = judge_trial(procedure, trial, trace)
    if finding.verdict is Verdict.INCONCLUSIVE and not finding.cut_off:
        return judge_together(procedure, [trial], [trace]) or finding
    return finding


@lru_cache(16)
def _in_runs(procedure: Procedure) -> Rule:
    rule = procedure.rule
    assert rule is not None
    under_way = SignalRef(_UNDER_WAY, None, span=rule.span)
    return evolve(rule, scope=Junction("and", (under_way, rule.scope), span=rule.span) if rule.scope else under_way)


def _end_to_end(traces: Sequence[Trace], look_back: int) -> Trace:
    starts = list(accumulate((trace.end + _GAP for trace in traces), initial=0))
    signals = {
        name: Signal(
            np.concatenate([trace.signals[name].times + start for trace, start in zip(traces, starts, strict=False)]),
            np.concatenate([trace.signals[name].values for trace in traces]),
            first.held,
            first.unit,
        )
        for name, first in traces[0].signals.items()
    }
    spans = ((start + min(look_back + 1, t.end), start + t.end) for t, start in zip(traces, starts, strict=False))
    edges = np.array([0, *(edge for span in spans for edge in span)])
    signals[_UNDER_WAY] = Signal(edges, np.arange(len(edges), dtype=np.float64) % 2, held=True, unit="logic")
    return Trace(signals, 0, int(edges[-1]))
