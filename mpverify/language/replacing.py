"""`instead` and `drop`: a file's own word in place of an assumption or a rule that it has from another file.

Without `instead`, an `assume` that is given again after `use` counts only for the file's own statements.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from attrs import evolve

from mpverify.core.diagnostics import InputError, did_you_mean, error
from mpverify.core.units import NUMBER, Dimension
from mpverify.language.resolve.declarations import duplicate
from mpverify.language.resolve.dimensions import noun, quantity
from mpverify.language.resolve.problems import Problems
from mpverify.language.resolve.scope import labelled
from mpverify.language.syntax.statements import Syntax


def with_replacements(
    borrowed: Sequence[Syntax], own: Sequence[Syntax], problems: Problems
) -> tuple[list[Syntax], list[Syntax]]:
    """The part's statements and the user's, with each `assume ... instead` moved into the place of the part's."""
    originals = {labelled(each.parts[0]): each for each in borrowed if each.kind == "assume"}
    given = [each for each in own if each.kind == "assume" and "instead" in each.keywords]
    replacements: dict[Syntax, Syntax] = {}
    for ours in given:
        with problems.caught():
            theirs = _original(ours, originals)
            if earlier := replacements.get(theirs):
                raise duplicate(f"`{labelled(ours.parts[0])}`", ours.parts[0].span, earlier.span)
            replacements[theirs] = _in_place_of(ours, theirs)
    return [replacements.get(each, each) for each in borrowed], [each for each in own if each not in given]


def with_rules_replaced(
    borrowed: Sequence[Syntax], own: Sequence[Syntax], problems: Problems
) -> tuple[list[Syntax], list[Syntax]]:
    """The part's statements and the user's, without the rules that a `drop` or an `instead` names.

    A replacement keeps the place of an included rule. A file can replace a replacement.
    """
    statements = [*borrowed, *own]
    originals = {name.text: each for each in statements if (name := _id_of(each)) and "instead" not in each.keywords}
    rules = dict(originals)
    outcome: dict[Syntax, Syntax | None] = {}
    for ours in (each for each in statements if each.kind == "drop" or (_id_of(each) and "instead" in each.keywords)):
        for name in ours.all("ID"):
            with problems.caught():
                theirs, place = _rule_named(name, rules), originals[name.text]
                outcome[place] = None
                if ours.kind == "drop":
                    del rules[name.text]
                    continue
                if (place in own) != (ours in own):  # it must be read with the user's names, and not with the part's
                    place = originals[name.text] = ours
                rules[name.text] = _with_heading(ours, theirs)
                outcome |= {ours: None, place: rules[name.text]}
    first, second = ([kept for each in side if (kept := outcome.get(each, each))] for side in (borrowed, own))
    return first, second


def _id_of(statement: Syntax) -> Syntax | None:
    return statement.find("ID") if statement.kind in ("requirement", "design") else None


def _rule_named(name: Syntax, rules: Mapping[str, Syntax]) -> Syntax:
    """The rule of another file that `name` drops or replaces."""
    if not (theirs := rules.get(name.text)):
        message = f"no file that this one includes or uses has a rule `{name.text}` to drop or replace"
        raise error("unknown-name", message, name.span, did_you_mean(name.text, rules))
    if theirs.span.file == name.span.file:
        raise duplicate(f"the rule `{name.text}`", name.span, theirs.span, "it is this file's own: edit it there")
    return theirs


def _with_heading(ours: Syntax, theirs: Syntax) -> Syntax:
    """`ours`, with the title and the datasheet section of `theirs` where it gives none."""
    kept = [clause for kind in ("title", "source") if not ours.find(kind) for clause in theirs.all(kind)]
    return evolve(ours, parts=(ours.parts[0], *kept, *ours.parts[1:]))


def _original(ours: Syntax, originals: Mapping[str, Syntax]) -> Syntax:
    """The part's `assume` that `ours` replaces. Their figures must be quantities of one dimension."""
    name, span = labelled(ours.parts[0]), ours.parts[0].span
    if not (theirs := originals.get(name)):
        help = did_you_mean(name, originals) or "for an assumption of your own, leave out `instead`"
        raise error("unknown-name", f"no part that this file uses has an assumption `{name}` to replace", span, help)
    found, wanted = _dimensions(ours), _dimensions(theirs)
    if found is None:
        raise error("not-constant", "a replacement cannot refer to other names", span, "write its figures")
    if ours.find("end") and not theirs.find("end"):
        raise error("missing-end", f"the part's `{name}` has no figures to replace", span, "give the reason alone")
    if ours.find("end") and wanted is not None and found != wanted:
        raise error("dimension", f"the part's `{name}` is {noun(next(iter(wanted), NUMBER))}", span)
    return theirs


def _in_place_of(ours: Syntax, theirs: Syntax) -> Syntax:
    """`ours`, with the ends that it leaves out, and with a reason that says what it replaces."""
    stated = {end.keywords[0] for end in ours.all("end")}
    kept = [end for end in theirs.all("end") if end.keywords[0] not in stated]
    before = " ".join(end.text for end in theirs.all("end") if end not in kept)
    origin = f"From {Path(ours.span.file).name}, in place of the part's assumption{f' ({before})' * bool(before)}"
    text, reason = f"{ours.quoted().rstrip('. ')}. {origin}: {theirs.quoted()}", ours.parts[-1]
    said = evolve(reason, lexemes=(reason.lexemes[0]._replace(text=f'"{text}"'),))
    return evolve(ours, parts=(*ours.parts[:-1], *kept, said))


def _dimensions(syntax: Syntax) -> frozenset[Dimension] | None:
    """The dimensions of the quantities in a statement, plain numbers aside; None if it refers to a name."""
    if syntax.kind == "QUANTITY":
        with suppress(InputError):
            return frozenset({quantity(syntax).dimension} - {NUMBER})
    inner = [_dimensions(part) for part in syntax.parts]
    return None if syntax.kind == "reference" or None in inner else frozenset().union(*filter(None, inner))
