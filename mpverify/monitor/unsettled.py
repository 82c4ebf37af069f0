"""The ways in which any kind of rule can come to neither PASS nor FAIL."""

from mpverify.core.results import Verdict
from mpverify.language.tree import Expr
from mpverify.monitor import evidence
from mpverify.monitor.outcome import Outcome
from mpverify.monitor.record import RuleView


def undecided(record: RuleView, cell: int, consequence: str, triggers: int) -> Outcome:
    """Unknown data near `cell` has a `consequence`. `triggers` were seen, and not seen to be dropped."""
    message = f"{evidence.unknown_data(record, cell)}, which {consequence}"
    return Outcome(Verdict.INCONCLUSIVE, message, triggers=triggers, marks=(("unknown", cell >> 1),))


def out_of_scope(scope: Expr, record: RuleView) -> Outcome:
    """The rule's `while` is not known to have held."""
    if len(maybe := record.holds(scope).maybe):
        reason = evidence.unknown_data(record, int(maybe.starts[0]))
        return Outcome(Verdict.INCONCLUSIVE, f"the `while` condition may never have held: {reason}")
    approach, nearness = evidence.nearest_approach(record, scope, record.whole)
    return Outcome(Verdict.VACUOUS, f"the `while` condition never held: {approach}", nearness=nearness - 1)
