"""What a datasheet's prose and formulas say, against its table, its worked examples and its ratings."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Final

from mpverify.core.diagnostics import Severity
from mpverify.core.units import NUMBER
from mpverify.language import tree
from mpverify.language.figures import is_used
from mpverify.language.lint.findings import Contradiction, at_words, breaches, conflicts, names_in, ratings_of
from mpverify.language.readback import (
    describe_ends,
    describe_quantity,
    describe_range,
    dimension_of,
    ends_of,
    settings_at,
)
from mpverify.language.tree import Claim, Spec
from mpverify.language.worst_case import spread

_ROUND_TYPICAL: Final = 0.01
"""A typical value as round as 30 mA still stands for no more than this share either way."""


def check_claims(spec: Spec) -> Iterator[Contradiction]:
    """Each disagreement between a claim and the rows, the formula or the ratings of its subject."""
    phrases = {phrase.name: phrase for phrase in spec.phrases.values()}
    for claim in spec.claims:
        stated = {setting.name: setting for setting in claim.conditions.settings}
        named = (row for row in spec.limits if claim.subject in (row.symbol, row.id))
        rows = [row for row in named if not conflicts(row.conditions.settings, stated)]
        for row in rows:
            yield from _against_row(claim, row, spec)
        formula = phrases.get(claim.subject)
        if formula and _is_worked_example(claim, formula):
            yield from _against_formula(claim, formula, spec)
        elif not (rows or ratings_of(claim.subject, spec, settings_at(spec, claim.conditions)) or is_used(claim, spec)):
            yield _unchecked(claim, claim.subject, "no row, formula or rating of that name applies at its conditions")
        yield from _against_ratings(claim, spec)


def _against_row(claim: Claim, row: tree.Limit, spec: Spec) -> Iterator[Contradiction]:
    settings = settings_at(spec, claim.conditions, row.conditions)
    lows, highs = (spread(end, spec, settings, typical=True) for end in (claim.low, claim.high))
    if not lows or not highs:
        yield _unchecked(claim, row.id)
        return
    low, high, ends = lows[0], highs[1], ends_of(row)
    says = f"{_title(claim)} gives {row.id} as {describe_range(low, high, row.dimension)}"
    says += at_words(settings, claim.low, claim.high)
    table = describe_ends(ends, row.dimension)

    def outside(lowest: float, highest: float) -> bool:
        return lowest < ends.get("min", lowest) or highest > ends.get("max", highest)

    if claim.low != claim.high:
        if not all(low <= end <= high for end in ends.values()):
            yield Contradiction(claim, row.id, "claim-range", Severity.ERROR, f"{says}, but the table has {table}")
        elif outside(low, high):
            yield Contradiction(
                claim, row.id, "claim-range", Severity.WARNING, f"{says}, wider than the table's {table}"
            )
    elif outside(low, high):
        yield Contradiction(claim, row.id, "claim-outside", Severity.ERROR, f"{says}, outside the table's {table}")
    elif (whole := spread(claim.low, spec, settings)) and outside(*whole):
        bands = dict.fromkeys(node.id for node in tree.walk(claim.low) if isinstance(node, tree.Band))
        message = (
            f"{_title(claim)} gives {row.id} as {describe_range(*whole, row.dimension)} over the limits of "
            f"{', '.join(bands)}{at_words(settings, claim.low)}, past the table's {table}"
        )
        yield Contradiction(claim, row.id, "claim-spread", Severity.WARNING, message)
    else:
        yield from _against_typical(claim, row, low, high, says)


def _against_typical(claim: Claim, row: tree.Limit, low: float, high: float, says: str) -> Iterator[Contradiction]:
    if row.typ is None:
        return
    nearest = max(low, min(row.typ, high))
    tolerance = max(min(_rounding(row.typ), _ROUND_TYPICAL * abs(row.typ)), _quoted_rounding(claim))
    if abs(nearest - row.typ) > tolerance:
        typical = describe_quantity(row.typ, row.dimension)
        message = f"{says}, {_difference(nearest, row.typ, row.dimension.celsius)} the table's typical {typical}"
        yield Contradiction(claim, row.id, "claim-typical", Severity.WARNING, message)


def _is_worked_example(claim: Claim, formula: tree.Phrase) -> bool:
    """Whether `claim` sets an input of `formula`. If not, it speaks of the part and not of this board."""
    inputs = names_in(formula)
    return not inputs or any(setting.name in inputs for setting in claim.conditions.settings)


def _against_formula(claim: Claim, formula: tree.Phrase, spec: Spec) -> Iterator[Contradiction]:
    settings = settings_at(spec, claim.conditions)
    worked, lows, highs = (spread(expr, spec, settings, typical=True) for expr in (formula, claim.low, claim.high))
    if not worked or not lows or not highs:
        yield _unchecked(claim, claim.subject)
        return
    tolerance = _quoted_rounding(claim) or 1e-9 * abs(highs[1])
    if worked[0] < lows[0] - tolerance or worked[1] > highs[1] + tolerance:
        dimension = dimension_of(formula, spec) or NUMBER
        message = (
            f"{_title(claim)} gives {claim.subject} as {describe_range(lows[0], highs[1], dimension)}"
            f"{at_words(settings, formula)}, but its formula gives {describe_range(*worked, dimension)}"
        )
        yield Contradiction(claim, claim.subject, "claim-example", Severity.WARNING, message)


def _against_ratings(claim: Claim, spec: Spec) -> Iterator[Contradiction]:
    settings = settings_at(spec, claim.conditions)
    lows, highs = (spread(end, spec, settings, typical=True) for end in (claim.low, claim.high))
    if lows and highs:
        for rating, how in breaches(claim.subject, lows[0], highs[1], spec, settings):
            claimed = describe_range(lows[0], highs[1], rating.dimension)
            message = f"{_title(claim)} gives {claim.subject} as {claimed}, {how}"
            yield Contradiction(claim, claim.subject, "claim-rating", Severity.ERROR, message)


def _unchecked(
    claim: Claim, subject: str, reason: str = "something in it has no value at its conditions"
) -> Contradiction:
    message = f"{_title(claim)} cannot be compared with {subject}: {reason}"
    return Contradiction(claim, subject, "claim-unchecked", Severity.WARNING, message)


def _title(claim: Claim) -> str:
    title = f'"{claim.title}"' if claim.title else "the claim"
    return f"{title} ({claim.source})" if claim.source else title


def _rounding(value: float) -> float:
    """Half a unit of the last digit of `value`, which is taken to have at least two."""
    digits = Decimal(repr(value)).normalize()
    last = digits.adjusted() + 1 - max(2, len(digits.as_tuple().digits))
    return 0.5 * 10.0**last * (1 + 1e-9) if value else 0


def _quoted_rounding(claim: Claim) -> float:
    """How far a claim may be off by rounding. A figure in the prose may be; a formula's value is exact."""
    return _rounding(claim.low.value) if isinstance(claim.low, tree.Number) and claim.low == claim.high else 0


def _difference(value: float, typical: float, is_temperature: bool) -> str:
    size = "" if is_temperature or not typical else f"{abs(value / typical - 1) * 100:.3g} % "
    return size + ("above" if value > typical else "below")
