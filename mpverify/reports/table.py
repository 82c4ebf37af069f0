"""Results on a terminal: one line each, the most alarming first, with the story of each failure under it."""

from collections.abc import Iterator, Sequence
from typing import Final

from mpverify.core.results import Basis, Result, Run, Verdict
from mpverify.render.terminal import INDENT, terminal_width, wrap
from mpverify.render.text import counted, one_line, some
from mpverify.reports import wording
from mpverify.reports.compliance import assess

_SPARE_COLUMNS: Final = (("Limits", 24), ("Margin", 24), ("Title", 12), ("Seen", 0), ("Varied", 0))
"""What a narrow terminal gives up, in order, while less than this is left for the title."""
_NON_BINDING: Final[dict[Basis | None, str]] = {
    Basis.ASSUMED: "Missed expectations",
    Basis.OUTSIDE: "Failed outside the datasheet's conditions",
}
_NOTHING: Final = "Nothing was tested."


def render_table(run: Run, width: int | None = None) -> str:
    """What `check`, `judge` and `run` print: the results, what is untested, the caveats and a summary."""
    width = width or terminal_width()
    results = sorted(run.results, key=lambda result: (result.verdict is Verdict.UNTESTED, result.verdict.rank))
    parts = list(dict.fromkeys(result.part for result in run.results))
    listed = [result for result in results if result.verdict is not Verdict.UNTESTED or wording.reading(result)]
    folded = [result for result in results if result.verdict is Verdict.UNTESTED and not wording.reading(result)]
    blocks = [
        _rows(listed, width, with_part=len(parts) > 1),
        [wrap(line, width, "UNTESTED  ", " " * 10) for line in _untested(folded, with_part=len(parts) > 1)],
        [wrap(line, width, rest="  ") for line in _caveats(run)],
        [wrap(line, width) for line in _summary(run.results, parts)],
    ]
    return "\n\n".join(filter(None, ("\n".join(block).rstrip() for block in blocks))) or _NOTHING


def render_conclusions(run: Run) -> str:
    """The first screen of a report."""
    width, blocks = terminal_width(), []
    for part in assess(run):
        lines = [f"{part.part}: {part.headline}. {part.explanation}", *part.remarks]
        lines += (f"Warning: {text}" for text in part.warnings)
        gaps = (f"{gap.reason} ({len(gap.ids)}): {some(gap.ids, 8)}" for gap in (*part.failed, *part.unproven))
        wrapped = [*(wrap(line, width, rest="") for line in lines), *(wrap(gap, width, "  ") for gap in gaps)]
        blocks.append("\n".join(wrapped))
    if any(result.evidence == "model" for result in run.results):
        blocks.append(wrap(wording.NOT_SILICON, width, rest=""))
    return "\n\n".join(blocks) or _NOTHING


def _summary(results: Sequence[Result], parts: Sequence[str]) -> Iterator[str]:
    """A line for each part, which names its failures again, since a long table has scrolled them away."""
    for part in parts:
        own = [result for result in results if result.part == part]
        failed: dict[str, list[str]] = {label: [] for label in ("Failed", *_NON_BINDING.values())}
        for result in (result for result in own if result.verdict is Verdict.FAIL):
            failed[_NON_BINDING.get(result.basis, "Failed") if result.evidence == "bench" else "Failed"].append(
                result.id
            )
        if len(failed["Failed"]) == len(results):
            failed.clear()
        named = (f"{label}: {some(ids, 6)}" for label, ids in failed.items() if ids)
        yield ". ".join([f"{part}: {wording.tally(own)}", *named])
    if len(parts) > 1:
        yield f"{counted(len(parts), 'part')}: {wording.tally(results)}"


def _rows(results: Sequence[Result], width: int, *, with_part: bool) -> Iterator[str]:
    """The table's lines, with as many columns as `width` has room for, and each result's story under its row."""
    from tabulate import tabulate

    columns = {
        "Verdict": [str(result.verdict) for result in results],
        "Part": [result.part * with_part for result in results],
        "Requirement": [result.id for result in results],
        "Title": [result.title or result.statement for result in results],
        "Varied": [_varied(result) for result in results],
        "Seen": [wording.reading(result) or _exercise(result) for result in results],
        "Limits": [_limits(result) for result in results],
        "Margin": [wording.margin(result) for result in results],
    }
    columns = {name: list(map(one_line, cells)) for name, cells in columns.items() if any(cells)}

    def room_for_title() -> int:
        return width - sum(
            max(len(name) + 2, *map(len, cells)) + 2 for name, cells in columns.items() if name != "Title"
        )

    for spare, least in _SPARE_COLUMNS:
        if room_for_title() < (least if "Title" in columns else -2):
            columns.pop(spare, None)
    if "Title" in columns:
        room = room_for_title()
        columns["Title"] = [title if len(title) <= room else f"{title[: room - 3]}..." for title in columns["Title"]]
    if results:
        lines = tabulate(columns, "keys", disable_numparse=True).split("\n")
        yield from lines[:2]
        for line, result, *cells in zip(lines[2:], results, *columns.values(), strict=True):
            yield line
            yield from _story(result, cells, width)


def _exercise(result: Result) -> str:
    if result.evidence == "bench":
        return wording.activity(result)
    return counted(result.runs, "run") * bool(result.runs)


def _varied(result: Result) -> str:
    return some(result.varied, 4).replace(", ", " ") if result.varied and result.runs else wording.varied(result)


def _limits(result: Result) -> str:
    """The ends that decide the verdict, or else the typical value."""
    stated = wording.limits(result).split(", ")
    deciding = [end for end in stated if not end.startswith("typ")] or stated
    return " to ".join(end.partition(" ")[2] for end in deciding) if len(deciding) == 2 else deciding[0]


def _story(result: Result, cells: Sequence[str], width: int) -> Iterator[str]:
    """The lines under a result's row, with what its `cells` do not already say."""
    if result.verdict in (Verdict.FAIL, Verdict.TYPICAL):
        yield from _labelled([line for line in wording.failure_lines(result) if line[1] not in cells], width)
        return
    explained = result.verdict in (Verdict.INCONCLUSIVE, Verdict.VACUOUS) or result.kind == "design"
    notes = [result.message] if explained else []
    if result.readings and (result.readings.count > 1 or result.readings.missing):
        notes.append(wording.statistics(result))
    notes += (f"outside the datasheet: {text}" for text in result.beyond)
    yield from (wrap(note, width, INDENT) for note in (*notes, *wording.lab_notes(result)) if note)
    if explored := wording.breaches(result):
        yield from _labelled(explored, width)


def _labelled(lines: Sequence[tuple[str, str]], width: int) -> Iterator[str]:
    """Each line after its label, then a blank one. A command stays on one line, so that it can be pasted."""
    for label, text in lines:
        lead = f"{INDENT}{label:<12}"
        yield lead + one_line(text) if label == "Replay" else wrap(text, width, lead, " " * len(lead))
    yield ""


def _untested(results: Sequence[Result], *, with_part: bool) -> Iterator[str]:
    """A line for each reason why results are UNTESTED, with their ids."""
    reasons: dict[tuple[str, str], list[str]] = {}
    for result in results:
        reasons.setdefault((f"{result.part}, " * with_part, result.message or "no reason given"), []).append(result.id)
    for (part, reason), ids in reasons.items():
        yield f"{part}{reason.rstrip('.')} ({len(ids)}): {some(ids, 12)}"


def _caveats(run: Run) -> Iterator[str]:
    """What a reader must know to weigh the table."""
    judged = [result for result in run.results if result.verdict is not Verdict.UNTESTED]
    for remark in dict.fromkeys(remark for origin in run.provenance for remark in origin.remarks):
        yield f"Note: {remark}"
    for result in (result for result in run.results if result.verdict is Verdict.UNTESTED):
        yield from (f"{result.id}, {note}" for note in wording.lab_notes(result))
    if any(wording.is_typical_only(result) and wording.reading(result) for result in run.results):
        yield "A row with a typical value alone shows its reading, and has no limit to pass."
    if unconfirmed := list(dict.fromkeys(condition for result in judged for condition in result.unconfirmed)):
        yield f"Test conditions that the record does not confirm: {some(unconfirmed, 8)}"
    if assumptions := list(dict.fromkeys(name for result in judged for name in result.assumptions)):
        yield f"Rests on assumptions, which `mpverify show` explains: {some(assumptions, 8)}"
    yield from dict.fromkeys(filter(None, map(wording.replaced, run.provenance)))
    designs = (result for result in judged if result.kind == "design")
    if inherited := sorted({value for result in designs for value in result.inherited}):
        yield f"The design rules use values that were inherited, and not stated: {', '.join(inherited)}"
    if any(result.broken_by for result in judged):
        yield "A PASS covers what was varied. `Broken by` names other controls, which the rule would not survive."
    if left_out := sum(len(origin.not_selected) for origin in run.provenance):
        yield f"Left out of this run: {counted(left_out, 'requirement')}."
    if any(result.evidence == "model" for result in run.results):
        yield wording.NOT_SILICON
