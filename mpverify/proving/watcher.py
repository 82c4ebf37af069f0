"""When a rule is broken, as a truth about the state of a machine. docs/semantics.md says what each form means.

Where two things happen at one instant, the rule gets the harsher reading. But a trigger that ends at the very instant
at which it counts is taken to end just before or just after it: no bench could tell.
"""

from collections.abc import Callable, Iterator
from typing import Final, assert_never

from mpverify.core.units import PS_PER_SECOND, format_time, seconds
from mpverify.language import tree
from mpverify.proving.conditions import Translation
from mpverify.proving.inputs import Inputs
from mpverify.proving.machine import DELAY, Machine
from mpverify.proving.terms import FALSE, TRUE, ZERO, Term, choice, every, number

_TIE: Final = number(50e-12)
"""Events that are this close count as simultaneous. It is more than the rounding of any timer."""


class Watcher:
    """Adds the clocks and flags that follow one rule."""

    def __init__(self, machine: Machine, inputs: Inputs, term: Translation, *, free_string: bool) -> None:
        """With `free_string`, the rule has no string of its own. So any string can stand for `every` string."""
        self._machine, self._inputs, self._term, self._free_string = machine, inputs, term, free_string

    def demand(self, rule: tree.Rule) -> Term:
        """What the chip must be able to bring about, or to keep so, for `rule` to hold."""
        assert rule.test.response is not None
        return ~self._term(rule.effect) if isinstance(rule, tree.OnlyWhen) else self._response(rule.test.response)

    def broken(self, rule: tree.Rule) -> Term:
        scope = self._inputs.recording & self._term(rule.scope)
        match rule:
            case tree.Always():
                return scope & ~self.demand(rule)
            case tree.OnlyWhen():
                return scope & self._uncaused(rule)
            case tree.When():
                return self._unanswered(rule, scope)
            case _:
                assert_never(rule)

    def _uncaused(self, rule: tree.OnlyWhen) -> Term:
        term = self._term
        caused, window = term.held(term(rule.cause), term(rule.duration)), term(rule.window)
        since = self._machine.stopwatch("since the cause", ~caused, first=window + number(1))
        return term.onset(term(rule.effect)) & ~caused & (since > ZERO) & (since >= window)

    def _unanswered(self, rule: tree.When, scope: Term) -> Term:
        """Any one stretch of the trigger is picked and followed. The run ends when nothing more is owed for it."""
        machine, term = self._machine, self._term
        cause, response = scope & term(rule.trigger), self.demand(rule)
        flags = ("watching", "unbroken", "fired", "cause before")
        watching, unbroken, fired, before = (machine.variable(name, logic=True) for name in flags)
        begins = cause & ~before & ~watching & machine.free("pick", logic=True)
        watched, lasting = watching | begins, cause & (unbroken | begins)
        trigger = _past_rounding(term(rule.duration))
        deadline = term(rule.duration) + term(rule.deadline)
        clock = machine.stopwatch("since the stretch began", watched, [trigger, deadline])
        triggered = (clock >= trigger) & (lasting | fired)
        due = triggered & (clock >= deadline)
        released = (watched & ~scope) | (triggered & term(rule.until) if rule.until else FALSE)
        over = released | (watched & ~triggered & ~lasting)
        if rule.hold:
            run = machine.stopwatch("run", triggered & term(rule.response))
            late = due & ~term(rule.response) & ((run < term(rule.hold)) | run.equals(ZERO))
            over |= triggered & (run >= term(rule.hold)) & (term(rule.response) | (run > ZERO))
        elif rule.until:
            late = due & ~response
        else:
            seen = machine.variable("seen", logic=True)
            # Where one string stands for every string, all must respond at one instant: the last before the deadline.
            whole = response == term(rule.response)
            machine.remember(
                seen, FALSE, seen | (triggered & response & (TRUE if whole else clock + DELAY >= deadline))
            )
            late = due & choice(lasting, ~response, ~seen & ~(response if whole else FALSE))
            over |= due & ~lasting
            self._let_pulses_last(rule, watching)
        machine.remember(fired, FALSE, triggered)
        machine.laws[watching].always &= watching | (~unbroken & ~fired & clock.equals(ZERO))
        machine.remember(before, FALSE, cause)
        machine.remember(unbroken, FALSE, lasting)
        machine.remember(watching, FALSE, watched, provided=~over)
        return ~released & (late | (triggered & self._early(rule, scope, watching, begins)))

    def _early(self, rule: tree.When, scope: Term, watching: Term, begins: Term) -> Term:
        if rule.earliest is None:
            return FALSE
        term, quickest = self._term, rule.quickest or rule
        cause, wait = scope & term(quickest.trigger), term(quickest.duration) + term(rule.earliest)
        clock = self._machine.clock("since the quickest cause")
        time = choice(watching | cause, clock, ZERO)
        self._machine.remember(clock, ZERO, choice(watching | begins | cause, time + DELAY, ZERO))
        return term(quickest.response) & (time < wait)

    def _response(self, expr: tree.Expr) -> Term:
        """`expr`, with the one string in place of each `every` that it needs to be true."""
        match expr:
            case tree.Phrase(body=body):
                return self._response(body)
            case tree.Junction("and", operands):
                return every(map(self._response, operands))
            case tree.Quantified("every", others=False, operand=operand) if self._free_string:
                return self._term(operand)
            case tree.Not(tree.Quantified("any", others=False, operand=operand, least=1)) if self._free_string:
                return ~self._term(operand)
        return self._term(expr)

    def _let_pulses_last(self, rule: tree.When, owner: Term) -> None:
        """A trigger that comes and goes within the part's response time is outside what a PASS claims."""
        if self._term(rule.duration) != ZERO or (self._inputs.anyhow and self._inputs.moving.scripted):
            return
        recording, blink = self._inputs.recording, self._inputs.moving.timing.blink
        for name, level in _levels(rule.trigger, self._term, holds=True):
            if self._inputs.pulses_last(name):
                briefest = number(seconds(blink))
                clock = self._machine.clock("pulse")
                going = self._machine.variable("in a pulse", logic=True)
                earlier = briefest if self._inputs.moving.scripted else ZERO  # a script may end its first pulse at once
                self._machine.remember(clock, ZERO, choice(level, choice(recording, clock + DELAY, earlier), ZERO))
                self._machine.remember(going, FALSE, level & recording)
                sentence = f"No pulse on {name} is briefer than {format_time(blink)}"
                facts = self._machine.laws[owner].facts
                facts[sentence] = facts.get(sentence, TRUE) & (going & ~level).implies(clock >= briefest)


def _past_rounding(time: Term) -> Term:
    """`time`, and a little more if it is no whole number of picoseconds, so that the same timer has surely run out."""
    return time if time.value is not None and (time.value * PS_PER_SECOND).denominator == 1 else time + _TIE


def _levels(expr: tree.Expr, term: Callable[[tree.Expr], Term], *, holds: bool) -> Iterator[tuple[str, Term]]:
    """Each comparison of one pin with a figure in `expr`, turned the way that helps `expr` to be `holds`."""
    match expr:
        case tree.Phrase(body=inner) | tree.Not(inner):
            yield from _levels(inner, term, holds=holds != isinstance(expr, tree.Not))
        case tree.Junction(operands=operands):
            for operand in operands:
                yield from _levels(operand, term, holds=holds)
        case tree.Compare(left=tree.SignalRef(name), right=right):
            if not any(isinstance(node, tree.SignalRef) for node in tree.walk(right)):
                yield name, term(expr) if holds else ~term(expr)
