"""Contradictions in a spec, found by general checks on what it declares.

A `known` clause acknowledges what is found at its item: the finding becomes a note, and stays in reports.
"""

import re
from collections.abc import Iterator, Sequence

from mpverify.core.diagnostics import Diagnostic, Severity
from mpverify.core.results import Note
from mpverify.language import tree
from mpverify.language.circuit_checks import check_circuit
from mpverify.language.lint.claims import check_claims
from mpverify.language.lint.findings import Contradiction
from mpverify.language.lint.guesses import check_guesses
from mpverify.language.lint.ranges import check_conditions, check_limits, check_recommendations, check_rows_named
from mpverify.language.tree import Spec


def lint(spec: Spec) -> list[Diagnostic]:
    """Everything found, in the order of the files. What came with `use` is that part's affair, and is left out."""
    guesses = list(check_guesses(spec))
    every = [*_contradictions(spec), *check_rows_named(spec), *_unused_limits(spec), *_rows_for_signals(spec)]
    every += (each for each in guesses if isinstance(each, Contradiction))
    findings = [finding for finding in every if not (isinstance(finding.at, tree.Item) and finding.at.borrowed)]
    diagnostics = [*map(_diagnostic, findings), *_idle_acknowledgements(spec, findings), *_unused_assumptions(spec)]
    diagnostics += (each for each in guesses if isinstance(each, Diagnostic))
    diagnostics += check_circuit(spec, spec.circuit) if spec.circuit else ()
    order = {file: index for index, file in enumerate(spec.files)}

    def place(diagnostic: Diagnostic) -> tuple[int, ...]:
        return (order.get(diagnostic.span.file, 0), diagnostic.span.line) if diagnostic.span else ()

    return sorted(diagnostics, key=place)


def contradictions(spec: Spec) -> list[Note]:
    """What reports list: each contradiction, with the remark that acknowledges it."""
    return [
        Note(spec.part, finding.subject, f"{re.sub('^the ', 'The ', finding.message)}. {finding.known}".rstrip())
        for finding in _contradictions(spec)
        if finding.code != "claim-unchecked" and not _comes_of_the_users_board(finding, spec)
    ]


def _comes_of_the_users_board(finding: Contradiction, spec: Spec) -> bool:
    """A row that is not tested here may pass a rating at the user's supply. That is no fault of the datasheet."""
    borrowed = isinstance(finding.at, tree.Item) and finding.at.borrowed
    return bool(borrowed and spec.overridden and finding.code == "past-rating" and not finding.known)


def _contradictions(spec: Spec) -> list[Contradiction]:
    return [*check_claims(spec), *check_limits(spec), *check_conditions(spec), *check_recommendations(spec)]


def _diagnostic(finding: Contradiction) -> Diagnostic:
    if finding.known:
        message = f'{finding.message}; known: "{finding.known}"'
        return Diagnostic(finding.code, message, finding.at.span, severity=Severity.NOTE)
    help = 'if that is meant, or is what the datasheet says, add `known "why"`' * isinstance(finding.at, tree.Item)
    return Diagnostic(finding.code, finding.message, finding.at.span, help, finding.severity)


def _items(spec: Spec) -> tuple[tree.Item, ...]:
    return (*spec.requirements, *spec.weaknesses, *spec.limits, *spec.design_rules, *spec.claims, *spec.ratings)


def _idle_acknowledgements(spec: Spec, findings: Sequence[Contradiction]) -> Iterator[Diagnostic]:
    acknowledged = {finding.at.span for finding in findings}
    for item in _items(spec):
        if item.known and item.origin is not tree.Origin.USED and item.span not in acknowledged:
            message = "this `known` acknowledges nothing: no contradiction is found here"
            yield Diagnostic("idle-known", message, item.span, "remove it", Severity.WARNING)


def _unused_limits(spec: Spec) -> Iterator[Contradiction]:
    """Rows that nothing tests. With no model, a row that cites the datasheet is meant as a reading by hand."""
    unmeasured = [row for row in spec.limits if not row.method and (spec.model or not row.source)]
    named = _named(spec) | {claim.subject for claim in spec.claims} if unmeasured else set()
    for row in unmeasured:
        if row.id not in named:
            message = f"{row.id} has no `measure`, and nothing refers to it, so only a reading by hand tests it"
            yield Contradiction(row, row.id, "unused-limit", Severity.WARNING, message)


def _rows_for_signals(spec: Spec) -> Iterator[Contradiction]:
    """`V_CC > 4V` compares two figures, so it holds or fails whatever the chip does."""
    for rule in (*spec.requirements, *spec.weaknesses):
        for node in rule.test.nodes:
            if tree.compares_a_row(node):
                message = f"`{node.span.written}` compares a row of the table with a figure, and reads no signal"
                yield Contradiction(rule, rule.id, "row-for-signal", Severity.WARNING, message)


def _unused_assumptions(spec: Spec) -> Iterator[Diagnostic]:
    borrowed = {item.span.file for item in _items(spec) if item.origin is tree.Origin.USED}
    own = {name for name, assumption in spec.assumptions.items() if assumption.span.file not in borrowed}
    unused = own - {name for item in _items(spec) for name in item.assuming}
    for name in sorted(unused and unused - _named_in_numbers(spec)):
        message = f"nothing rests on the assumption {name}"
        help = f"remove it, or add `assuming {name}` where it applies"
        if f"{spec.part}.{name}" in spec.assumptions:
            help = "the part's rules keep their own figure: to replace it, write `instead` before `because`"
        yield Diagnostic("unused-assumption", message, spec.assumptions[name].span, help, Severity.WARNING)


def _named(spec: Spec) -> set[str]:
    """The rows that something refers to."""
    history = (step for item in _items(spec) for step in item.conditions.history)
    nodes = (node for root in (*_items(spec), *history, *spec.phrases.values()) for node in tree.walk(root))
    return {node.id for node in nodes if isinstance(node, tree.LimitRef | tree.Band)} | _named_in_numbers(spec)


def _named_in_numbers(spec: Spec) -> set[str]:
    """The names in settings, sweeps and other rows' figures, which the tree holds only as their values."""
    settings = [*spec.settings.values(), *(setting for item in _items(spec) for setting in item.conditions.settings)]
    lines = [node.span.text[node.span.column - 1 + node.span.length :] for node in (*settings, *spec.limits)]
    lines += [each.span.text[each.span.column - 1 :] for item in _items(spec) for each in item.conditions.varying]
    lines += [row.text for row in spec.limits]
    code = (re.sub(r'"[^"]*"|#.*', "", line) for line in lines)
    return {name for line in code for name in re.findall(r"\w+(?:\[[^]]*\])?", line)}
