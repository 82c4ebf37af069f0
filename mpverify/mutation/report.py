"""Mutation scores for a terminal and as JSON."""

from collections.abc import Iterator, Sequence

from attrs import asdict

from mpverify.mutation.scoring import Score
from mpverify.mutation.trying import MutantResult, Status
from mpverify.render.documents import json_document
from mpverify.render.terminal import terminal_width, wrap
from mpverify.render.text import counted, one_line, some

_NAMED = 3
"""How many requirements are named for a missed mutant."""


def mutation_json(scores: Sequence[Score]) -> str:
    mutants = [{"part": score.part, **asdict(outcome)} for score in scores for outcome in score.outcomes]
    parts = [
        {
            "part": score.part,
            **{status.value: len(score.having(status)) for status in Status},
            "score": score.ratio,
            "caught_by_lab": sum(outcome.lab for outcome in score.outcomes),
            "runs": score.runs,
            "unsampled": score.unsampled,
            "edges_not_taken": list(score.untaken),
            "discarded": list(score.discarded),
            "failing": list(score.failing),
            "warnings": [f"{warning.span}: {warning.message}" for warning in score.warnings],
        }
        for score in scores
    ]
    return json_document({"mutants": mutants, "parts": parts})


def mutation_text(scores: Sequence[Score]) -> str:
    """What needs attention comes last, where the eye lands."""
    width = terminal_width()
    blocks = [
        block
        for score in scores
        for block in (_caught(score, width), _equivalent(score, width), _missed(score, width), _remarks(score, width))
    ]
    blocks.append(wrap(_summary(score), width) for score in scores)
    return "\n\n".join(filter(None, map("\n".join, blocks)))


def _caught(score: Score, width: int) -> Iterator[str]:
    if caught := score.having(Status.CAUGHT):
        yield f"{score.part}, caught (* not by the lab plan's steps alone):"
    catchers = [one_line(outcome.caught_by or "") + "*" * (not outcome.lab) for outcome in caught]
    column = max(map(len, catchers), default=0)
    for catcher, outcome in zip(catchers, caught, strict=True):
        yield wrap(outcome.description, width, f"  {catcher:<{column}}  ", " " * (column + 6))


def _equivalent(score: Score, width: int) -> Iterator[str]:
    reasons: dict[str, list[MutantResult]] = {}
    for outcome in score.having(Status.EQUIVALENT):
        reasons.setdefault(outcome.reason or "", []).append(outcome)
    if reasons:
        yield f"{score.part}, equivalent:"
    for reason, outcomes in reasons.items():
        yield from (wrap(outcome.description, width, "  ") for outcome in outcomes)
        yield wrap(reason, width, " " * 6, " " * 6)


def _missed(score: Score, width: int) -> Iterator[str]:
    if missed := score.having(Status.MISSED):
        yield f"{score.part}, missed:"
    for outcome in missed:
        yield wrap(outcome.description, width, "  ")
        seen = f"It changes the signals of {some(outcome.noticed_by, _NAMED)}, and nothing fails."
        yield wrap(
            seen if outcome.noticed_by else "No run shows it in the signals it records.", width, " " * 6, " " * 6
        )


def _remarks(score: Score, width: int) -> Iterator[str]:
    lists = {
        "Edges that no test took": score.untaken,
        "Not counted, since the simulator cannot power them up": score.discarded,
        "Left out, since they FAIL on the good model": score.failing,
    }
    yield from (wrap(f"{title}: {'; '.join(names)}", width) for title, names in lists.items() if names)


def _share(part: int, whole: int) -> str:
    """In percent, and never rounded up."""
    return f" ({1000 * part // whole / 10:g} %)" if whole else ""


def _summary(score: Score) -> str:
    caught, missed, equivalent = (len(score.having(status)) for status in Status)
    defects, by_lab = caught + missed, sum(outcome.lab for outcome in score.outcomes)
    return (
        f"{score.part}: {caught} of {counted(defects, 'defect')} caught{_share(caught, defects)}, {missed} missed, "
        f"and {equivalent} equivalent besides. "
        f"The lab plan's steps alone catch {by_lab}{_share(by_lab, defects)}. "
        f"The tests took {score.edges - len(score.untaken)} of {counted(score.edges, 'edge')}."
        + (f" {score.unsampled} more mutants were not in the sample." if score.unsampled else "")
    )
