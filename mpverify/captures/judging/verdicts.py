"""One requirement or limit row, judged on every record, string and stretch of time that is its test."""

from collections.abc import Sequence
from functools import partial
from typing import Final

import numpy as np
from attrs import evolve

from mpverify.captures.judging.conditions import Judged, stands_apart
from mpverify.captures.judging.doubts import CaptureFlaws, doubt_words
from mpverify.captures.judging.excerpts import BenchRecord, Excerpt, Excerpts, between, gather
from mpverify.captures.judging.rows import row_result
from mpverify.captures.mapping import ripple_frequency
from mpverify.core.results import Result, Verdict
from mpverify.core.units import seconds
from mpverify.language import tree
from mpverify.language.readback import describe_conditions
from mpverify.language.records import blank_result
from mpverify.language.tree import Limit, Spec
from mpverify.monitor import Outcome, Reading, accept, combine, first_doubt, monitor, waveform
from mpverify.monitor.observations import BenchFinding, Observation, result_of
from mpverify.monitor.shortfall import shortfall_of

_CHATTER: Final = "very short crossings decide this verdict: if they are pick-up, try --filter or --hysteresis"
_NEAR: Final = 0.02


def verdict(spec: Spec, item: Judged, benches: Sequence[BenchRecord], *, asked: bool) -> Result:
    """The result of `item` over all the records. `asked` means that the user named it."""
    blank, node = blank_result(spec, item, "bench"), item.test.subject
    if node is None:
        return evolve(blank, message="no capture can show it: read it on a results sheet")
    excerpts = Excerpts(several_records=len(benches) > 1)
    for bench in benches:
        gather(excerpts, item, node, bench, asked)
    blank = evolve(blank, unconfirmed=tuple(dict.fromkeys(excerpts.unconfirmed)))
    if not excerpts.found:
        named = excerpts.lacking and (asked or stands_apart(spec, item))
        lacking = (
            f"no channel for {', '.join(sorted(excerpts.lacking))}" if named else "no channel for a signal it reads"
        )
        return evolve(blank, message=next(iter(excerpts.refusals), lacking))
    if rule := item.test.rule:
        result = _rule_result(spec, blank, item, rule, excerpts)
        result = _over_its_range(item, result, excerpts) if isinstance(item, Limit) else result
    else:
        assert isinstance(item, Limit)
        result = row_result(spec, blank, item, excerpts, asked)
    return evolve(result, message=result.message + _other_board(spec, item, result))


@np.errstate(all="ignore")
def _outcome(spec: Spec, rule: tree.Rule, excerpt: Excerpt) -> Outcome:
    """What the monitor makes of an excerpt, unless a flaw of the capture decided that."""
    judge = partial(monitor, rule, context=excerpt.context, string=excerpt.string)
    outcome, flaws = judge(excerpt.trace), CaptureFlaws(rule.test, excerpt, ripple_frequency(spec))
    why = flaws.unseen() if outcome.verdict is Verdict.PASS else ""
    if not why and (doubt := first_doubt(judge, flaws.disturbances(outcome.verdict, chatter=outcome.chatter))):
        why = doubt_words(doubt.cause, doubt.remedy, outcome.verdict)
    if not why:
        return outcome
    message = f"{why} ({outcome.message})"
    return evolve(outcome, verdict=Verdict.INCONCLUSIVE, message=message, at=None, chatter=False, strings=())


def _rule_result(spec: Spec, blank: Result, item: Judged, rule: tree.Rule, excerpts: Excerpts) -> Result:
    seen = [(excerpt, _outcome(spec, rule, excerpt)) for excerpt in excerpts.found]
    outcome = combine(each for _, each in seen)
    excerpt = next(t for t, each in seen if (each.message, each.string) == (outcome.message, outcome.string))
    if excerpt.cut_by and not outcome.triggers and outcome.verdict in (Verdict.PASS, Verdict.VACUOUS):
        return evolve(blank, message=excerpt.cut_by)

    def observed(where: Excerpt, found: Outcome) -> Observation:
        shortfall = shortfall_of(spec, item, rule, found, where.trace, where.context, where.string)
        return where.observed(BenchFinding.of_rule(found, shortfall))

    observations = [
        observed(where, found) for where, found in seen if found.triggers or found.verdict is outcome.verdict
    ]
    message = excerpts.explained(excerpt, outcome.message)
    return evolve(
        result_of(blank, item, observations),
        at=None if outcome.at is None else seconds(outcome.at),
        message=f"{message}; {_CHATTER}" if outcome.chatter else message,
        margin=outcome.margin,
        cut_off=outcome.cut_off,
        runs=len({id(each.record) for each in excerpts.found}),
        waveform=waveform(rule, excerpt.trace, excerpt.context, excerpt.string, outcome.marks),
    )


def _over_its_range(row: Limit, result: Result, excerpts: Excerpts) -> Result:
    """A row that is itself a range of an input, such as the operating supply, is met only at both of its ends."""
    for setting in row.conditions.settings:
        if result.verdict is Verdict.PASS and row.min and row.max and (setting.low, setting.high) == (row.min, row.max):
            seen = [level for excerpt in excerpts.found for level in _levels(excerpt, setting.name)]
            if not seen or min(seen) > row.min + _NEAR * abs(row.min) or max(seen) < row.max - _NEAR * abs(row.max):
                message = f"it holds, but the captures do not take {setting.name} to both ends of its range"
                return evolve(result, verdict=Verdict.UNTESTED, message=message, margin=None, waveform=None)
    return result


def _levels(excerpt: Excerpt, name: str) -> list[float]:
    """The lowest and the highest that a captured input stays at during an excerpt, noise aside."""
    if name not in excerpt.record.signals:
        return []
    values = between(excerpt.record.signals[name], excerpt.trace.start, excerpt.trace.end).values
    known = values[np.isfinite(values)]
    return list(np.quantile(known, (0.02, 0.98))) if len(known) else []


def _other_board(spec: Spec, item: Judged, result: Result) -> str:
    """A hint, if a failure may only mean that the bench was not set up as the item takes it to be."""
    if result.verdict is not Verdict.FAIL or not result.unconfirmed:
        return ""
    if isinstance(item, Limit) and result.readings:
        reading = Reading(result.readings.mean, result.readings.lowest, result.readings.highest)
        for other in spec.limits:
            if other.symbol == item.symbol and accept(other, [reading])[0] is Verdict.PASS:
                return f"; it would meet {other.id}, at {describe_conditions(other.conditions)}: state that with --at"
    board = tuple(f"{name} = " for name in spec.settings.keys() - spec.signals.keys())
    taken = ", ".join(text for text in result.unconfirmed if text.startswith(board))
    return f"; this takes {taken}: state another board with --at" if taken else ""
