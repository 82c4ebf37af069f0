"""The repairs that one counterexample suggests. Whether a repaired rule holds is for the search to say."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import product
from typing import Final, NamedTuple

from attrs import evolve

from mpverify.checking.findings import Finding, context
from mpverify.checking.rewriting.figures import (
    WrittenFigure,
    covering_rows,
    joined,
    levels_compared_with,
    rounded_outward,
    threshold_bands,
    written_figures,
)
from mpverify.checking.rewriting.rewording import KeptWithin, NewFigure, Rewording
from mpverify.checking.rig import Rig
from mpverify.core.diagnostics import InputError
from mpverify.core.results import Cause, Verdict
from mpverify.core.steps import Control, Hold
from mpverify.core.trace import Trace
from mpverify.core.units import TIME, picoseconds, seconds
from mpverify.language.tree import Kind, Number, Requirement, Rule, When, momentary
from mpverify.monitor import monitor, needs
from mpverify.stimulus.ratings import rated_range
from mpverify.stimulus.wording import unit_of_control, write_value

_ROUND_TIMES: Final = tuple(float(f"{digit}e{power}") for power, digit in product(range(-6, 3), (1, 2, 5)))
_MOST_SETTLING_TIMES: Final = 10
"""A part that needs longer than so many of its settling times is not slow: it does not answer."""
_CLEARANCE: Final = 0.02
"""A range ends this far outside the band of a threshold, as a part of that level."""
_NEAR: Final = 0.35
"""A threshold within this part of one of the rule's figures is what the rule is about."""
_TIMER_STEPS: Final = (1.25, 1.5, 2.0)
_OUTPUT_STEPS: Final = (1.03, 1.06, 1.1)
"""A time or an output that only some dies miss is eased by these factors, and no further."""


class Repair(NamedTuple):
    """One way to mend a rule."""

    cause: Cause
    choices: Sequence[Rewording]
    """From the least change to the most. The first that survives the counterexample is taken."""
    spare: int = 0
    """So many choices further are taken, so that the rewrite does not hold by a hair."""
    by_scope: bool = False
    """It takes the counterexample out of what the rule claims, so there is no need to judge that again."""


class Diagnosis:
    """What one failure of a reworded rule shows."""

    def __init__(
        self, rig: Rig, original: Requirement, wording: Rewording, item: Requirement, failure: Finding
    ) -> None:
        self._rig, self._original, self._wording, self._item, self._failure = rig, original, wording, item, failure
        self._bench, self._test = failure.trial.bench, item.test
        self._figures = written_figures(original)

    def repairs(self) -> Iterator[Repair]:
        """Every repair that is worth a try, the most telling first."""
        yield from self._for_a_band()
        yield from self._for_a_brief_trigger()
        yield from self._for_more_time()
        yield from self._for_a_passing_response()
        yield from self._for_another_protection()
        if self._has_history and not (self._wording.at_rest or self._is_scripted):
            cause = Cause.EARLIER_FAULT if self._has_faults else Cause.OTHER
            yield Repair(cause, [evolve(self._wording, at_rest=True, ranges=())], by_scope=True)

    def survives(self, rule: Rule) -> bool:
        """Whether `rule` is not broken by the counterexample, with a much longer wait at its end."""
        return self._verdict(rule) is not Verdict.FAIL

    def _verdict(self, rule: Rule) -> Verdict:
        return monitor(rule, self._long_trace, context(self._failure.trial), self._bench.string, noisy=False).verdict

    @cached_property
    def _long_trace(self) -> Trace:
        trial = self._failure.trial
        steps, longer = list(trial.stimulus.steps), 2 * picoseconds(self._longest_time)
        looks_back = self._test.kind is Kind.ONLY_WHEN and not steps[0].changes
        for place in (0, -1) if looks_back else (-1,):
            if isinstance(step := steps[place], Hold):
                steps[place] = evolve(step, duration=step.duration + longer)
        signals = needs(self._item.rule, context(trial), self._bench.string)
        try:
            return self._rig.run(evolve(trial.stimulus, steps=tuple(steps)), trial.die, signals)
        except InputError:  # too long for the model
            return self._rig.run(trial.stimulus, trial.die, signals)

    @property
    def _longest_time(self) -> float:
        return seconds(min(_MOST_SETTLING_TIMES * self._bench.settle, self._rig.longest_wait // 2))

    def _for_a_band(self) -> Iterator[Repair]:
        """A figure of the rule lies inside the band of a threshold or a timer, so some chips are on its wrong side."""
        wording = self._wording
        if not (wording.rows or wording.figures) and (rows := covering_rows(self._original, self._rig.spec)):
            yield Repair(Cause.THRESHOLD_BAND, [evolve(wording, rows=rows)])
        for figure in self._figures:
            rows = tuple(each for each in wording.rows if figure.text not in each.old or each.part != figure.part)
            others = tuple(each for each in wording.figures if each[:2] != figure[:2])
            unit = figure.dimension.unit
            for direction in (1, -1):
                texts = (write_value(level, unit) for level in self._clear_of_bands(figure, direction))
                moved = (NewFigure(figure.part, figure.text, text) for text in texts)
                yield Repair(
                    Cause.THRESHOLD_BAND, [evolve(wording, rows=rows, figures=(*others, new)) for new in moved]
                )

    def _clear_of_bands(self, figure: WrittenFigure, direction: int) -> list[float]:
        """The figures to one side of `figure` at which every chip has passed a threshold or a timer."""
        is_response = figure.part == "response" or (figure.part == "condition" and self._test.kind is Kind.ALWAYS)
        if figure.dimension == TIME or (is_response and self._test.kind is not Kind.ONLY_WHEN):
            factors = (_TIMER_STEPS if figure.dimension == TIME else _OUTPUT_STEPS) if self._failure.trial.die else ()
            return [rounded_outward(figure.value * factor**direction, direction) for factor in factors]
        bands = threshold_bands(self._rig, min(figure.pins)) if len(figure.pins) == 1 else []
        edges = {rounded_outward(band[direction > 0], direction) for band in bands}
        near = (edge for edge in edges if figure.value / 4 <= edge <= figure.value * 4)
        return sorted((edge for edge in near if direction * (edge - figure.value) > 0), reverse=direction < 0)[:3]

    def _for_a_brief_trigger(self) -> Iterator[Repair]:
        """The trigger ended before the deadline, and the rule still asked for its response. Or the `until` undid it."""
        wording = self._wording
        if self._test.kind is Kind.WHEN and not wording.lasting and (wording.words.deadline or wording.allowance):
            yield Repair(Cause.TRIGGER_WITHDRAWN, [evolve(wording, lasting=True)])
        if wording.words.until and not wording.guarded:
            yield Repair(Cause.TRIGGER_WITHDRAWN, [evolve(wording, guarded=True)])

    def _for_more_time(self) -> Iterator[Repair]:
        """The part does what the rule asks, but later."""
        wording, test = self._wording, self._test
        times = [time for time in _ROUND_TIMES if seconds(self._rig.spec.response) <= time <= self._longest_time]
        is_late = self._failure.at == dict(self._failure.marks).get("deadline")
        if (test.kind is Kind.ONLY_WHEN or is_late) and not test.earliest:
            now = wording.allowance or seconds(self._bench.time(test.allowance))
            now = max(now, seconds(self._bench.time(self._original.test.allowance)))
            yield Repair(Cause.NO_TIME, [evolve(wording, allowance=time) for time in times if time > now], spare=1)
            if test.kind is Kind.WHEN and not (wording.lasting or wording.allowance or wording.words.deadline):
                longer = [evolve(wording, allowance=time, lasting=True) for time in times if time > now]
                yield Repair(Cause.NO_TIME, longer, spare=1)
        if wording.words.scope:
            longer = [evolve(wording, scope_time=time) for time in times if time > wording.scope_time]
            yield Repair(Cause.NO_TIME, longer, spare=1)

    def _for_a_passing_response(self) -> Iterator[Repair]:
        """A signal reached its level after the trigger, and then left it. A state that comes briefly is no answer."""
        rule, words = self._item.rule, self._wording.words
        is_a_level = "<" in words.response or ">" in words.response
        if isinstance(rule, When) and is_a_level and not (words.hold or words.until or self._wording.reaching):
            instant = Number(0.0, TIME, span=rule.span)
            duration = self._original.test.duration or instant
            at_once = evolve(rule, duration=duration, deadline=instant, hold=instant, earliest=None, quickest=None)
            if not self.survives(at_once) and not momentary(rule.response):
                yield Repair(Cause.DOES_NOT_STAY, [evolve(self._wording, reaching=True)])

    def _for_another_protection(self) -> Iterator[Repair]:
        """A pin went past a threshold that the rule is not about."""
        stimulus, failed_at = self._failure.trial.stimulus, self._failure.at or 0
        timeline = stimulus.timeline
        for control, level in dict.fromkeys(change for step in stimulus.steps for change in step.changes):
            if level is not None and Control(control).is_level and (kept := self._range_without(control, level)):
                others = tuple(each for each in self._wording.ranges if each.pin != kept.pin)
                is_over = timeline.at(failed_at).get(control) != level
                cause = Cause.EARLIER_FAULT if is_over else Cause.ANOTHER_PROTECTION
                yield Repair(cause, [evolve(self._wording, ranges=(*others, kept))], by_scope=True)

    def _range_without(self, name: str, level: float) -> KeptWithin | None:
        """The widest range of a pin that leaves out `level`, and ends at a threshold's band or at a recommended end."""
        control, spec = self._bench.controls[name], self._rig.spec
        pin = name if name in spec.signals else Control(name).family
        if control.logic or level == control.rest:
            return None
        inward = 1 if level < control.rest else -1
        own = levels_compared_with(self._item, pin)
        bands = joined(threshold_bands(self._rig, pin))
        foreign = (band for band in bands if not any(_is_near(figure, band) for figure in own))
        ends = [rounded_outward(band[inward > 0] * (1 + inward * _CLEARANCE), inward) for band in foreign]
        ends += filter(None, [rated_range(spec, name, self._bench.settings, "recommended")[inward < 0]])
        ends += [min(own) if inward > 0 else max(own)] if len(set(own)) > 1 else []
        ends += [(level + control.rest) / 2] * (not ends and control.role == "driven" and not own)
        farthest = min(inward * each for each in (control.rest, *own))  # the rule's own figures stay within reach
        ends = [end for end in ends if inward * level < inward * end <= farthest]
        if not ends:
            return None
        unit = unit_of_control(spec, name)
        kept = next((each for each in self._wording.ranges if each.pin == pin), KeptWithin(pin, *control.rated, unit))
        return kept._replace(low=min(ends)) if inward > 0 else kept._replace(high=max(ends))

    @property
    def _is_scripted(self) -> bool:
        conditions = self._original.conditions
        return conditions.cold or conditions.at_rest or bool(conditions.history)

    @property
    def _has_history(self) -> bool:
        return sum(bool(step.changes) for step in self._failure.trial.case.stimulus.steps) > 1

    @property
    def _has_faults(self) -> bool:
        controls = (each.pin for step in self._failure.trial.case.stimulus.steps for each in step.controls)
        return any(self._bench.controls[pin].role != "driven" for pin in controls)


def _is_near(figure: float, band: tuple[float, float]) -> bool:
    return band[0] * (1 - _NEAR) <= figure <= band[1] * (1 + _NEAR)
