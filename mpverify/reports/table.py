"""Results on a terminal: one line each, the most alarming first, with the story of each failure under it."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Final

from attrs import evolve

from mpverify.core.results import Result, Run, Verdict
from mpverify.core.units import format_quantity
from mpverify.render.terminal import INDENT, terminal_width, wrap
from mpverify.render.text import counted, listed, one_line, some
from mpverify.reports import wording
from mpverify.reports.compliance import Assessment, assess
from mpverify.reports.rows import Failure, Open

_SPARE_COLUMNS: Final = (("Limits", 24), ("Margin", 24), ("Title", 12), ("Seen", 0), ("Varied", 0))
"""What a narrow terminal gives up, in order, while less than this is left for the title."""
_MOST_PASSES: Final = 16
"""More passes on the model than this would not fit one screen, so they are only counted."""
_MOST_SELECTED: Final = 40
"""The same, where the user has named what to test."""
_NOUNS: Final = {"rule": "rule", "limit": "limit", "design": "design rule"}
_NOTHING: Final = "Nothing was tested."


def render_table(run: Run, width: int | None = None, *, every: bool = False) -> str:
    """What `check`, `judge` and `run` print. A long list of passes on the model is only counted, unless `every`."""
    width = width or terminal_width()
    results = sorted(run.results, key=lambda result: (result.verdict is Verdict.UNTESTED, result.verdict.rank))
    with_part = len({result.part for result in (*run.results, *run.weaknesses)}) > 1
    most = _MOST_SELECTED if any(origin.not_selected for origin in run.provenance) else _MOST_PASSES
    is_brief = not every and sum(map(_is_routine, results)) > most
    unlisted = [result for result in results if _is_unread(result) or (is_brief and _is_routine(result))]
    skipped = set(map(id, unlisted))
    blocks = [
        _rows([result for result in results if id(result) not in skipped], width, with_part=with_part),
        [wrap(line, width, f"{word:<10}", " " * 10) for word, line in _counted(unlisted, with_part=with_part)],
        _weaknesses(run, width, is_brief=is_brief, with_part=with_part),
        [wrap(line, width, rest="  ") for line in _caveats(run, is_brief=is_brief)],
        [wrap(line, width) for line in _summary(run)],
    ]
    return "\n\n".join(filter(None, ("\n".join(block).rstrip() for block in blocks))) or _NOTHING


def render_conclusions(run: Run) -> str:
    """What `report` prints: each part's conclusion, and what is still open."""
    width, blocks = terminal_width(), []
    for part in assess(run):
        lines = [f"{part.part}: {part.headline}. {part.explanation}", *part.remarks]
        lines += (f"Warning: {text}" for text in part.warnings)
        gaps = (f"{gap.reason} ({len(gap.ids)}): {some(gap.ids, 8)}" for gap in (*part.failed, *part.unproven))
        wrapped = [*(wrap(line, width, rest="") for line in lines), *(wrap(gap, width, "  ") for gap in gaps)]
        blocks.append("\n".join([*wrapped, *(wrap(line, width, rest="  ") for line in _retest(part))]))
    if any(result.evidence == "model" for result in run.results):
        blocks.append(wrap(wording.NOT_SILICON, width, rest=""))
    return "\n\n".join(blocks) or _NOTHING


def _is_routine(result: Result) -> bool:
    """Whether it is of the model, and has nothing to say but that all is well."""
    is_well = result.verdict is Verdict.PASS or wording.from_typical(result)
    return result.evidence == "model" and bool(is_well) and not result.broken_by


def _is_unread(result: Result) -> bool:
    return result.verdict is Verdict.UNTESTED and not wording.reading(result)


def _counted(results: Sequence[Result], *, with_part: bool) -> Iterator[tuple[Verdict, str]]:
    """A line for each part's passes, and one for each reason why results are UNTESTED."""
    passes: dict[str, list[Result]] = {}
    reasons: dict[tuple[str, str], list[str]] = {}
    for result in results:
        part = f"{result.part}, " * with_part
        if result.verdict is Verdict.PASS:
            passes.setdefault(part, []).append(result)
        else:
            reason = "a typical value alone is no limit" if wording.reading(result) else result.message
            reasons.setdefault((part, reason or "no reason given"), []).append(result.id)
    for part, passed in passes.items():
        kinds, proved = Counter[str](each.kind for each in passed), [each.id for each in passed if each.proved]
        yield Verdict.PASS, part + listed([counted(kinds[kind], noun) for kind, noun in _NOUNS.items() if kinds[kind]])
        if proved:
            yield Verdict.PASS, f"{part}proved ({len(proved)}): {some(proved, 8)}"
    for (part, reason), ids in reasons.items():
        yield Verdict.UNTESTED, f"{part}{reason.rstrip('.')} ({len(ids)}): {some(ids, 6 if passes else 12)}"


def _weaknesses(run: Run, width: int, *, is_brief: bool, with_part: bool) -> Iterator[str]:
    """A line for each weakness, and unless `is_brief`, the run that breaks it and what that rests on."""
    for result in run.weaknesses:
        name = f"{result.part} " * with_part + result.id
        line = f'{name} {wording.weakness_state(result)}: "{result.title or result.statement}"'
        yield wrap(line, width, "WEAKNESS  ", " " * 10)
        if not is_brief:
            yield from _labelled(wording.weakness_lines(result, run.assumptions), width)


def _retest(part: Assessment) -> Iterator[str]:
    """What `plan --retest` would plan, if the bench has left anything open."""
    found = part.open if part.evidence == "bench" else {}
    groups = ((reason, [id for id in found if found[id] is reason]) for reason in Open)
    if said := [f"{reason} ({len(ids)}): {some(ids, 6)}" for reason, ids in groups if ids]:
        yield f"Open for `plan --retest`: {'; '.join(said)}"


def _summary(run: Run) -> Iterator[str]:
    """A line for each part, which names its failures again, since a long table has scrolled them away."""
    parts = list(dict.fromkeys(result.part for result in run.results))
    for part in parts:
        own = [result for result in run.results if result.part == part]
        failed: dict[str, list[str]] = {kind.heading: [] for kind in Failure}
        for result in (result for result in own if result.verdict is Verdict.FAIL):
            failed[Failure.of(result).heading].append(result.id)
        if len(failed[Failure.BREACH.heading]) == len(run.results):
            failed.clear()
        named = (f"{heading}: {some(ids, 6)}" for heading, ids in failed.items() if ids)
        yield ". ".join([f"{part}: {wording.tally(own)}", *named])
    if len(parts) > 1:
        yield f"{counted(len(parts), 'part')}: {wording.tally(run.results)}"


def _rows(results: Sequence[Result], width: int, *, with_part: bool) -> Iterator[str]:
    """The table's lines, with as many columns as `width` has room for, and each result's story under its row."""
    from tabulate import tabulate

    columns = {
        "Verdict": [wording.label(result) for result in results],
        "Part": [result.part * with_part for result in results],
        "Requirement": [result.id for result in results],
        "Title": [result.title or result.statement for result in results],
        "Varied": [_varied(result) for result in results],
        "Seen": [wording.reading(result) or _exercise(result) for result in results],
        "Limits": [_limits(result) for result in results],
        "Margin": [wording.margin(result) or wording.from_typical(result) for result in results],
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
    low, high = wording.accepted(result)
    if low is not None and high is not None:
        return f"{format_quantity(low, result.unit)} to {format_quantity(high, result.unit)}"
    return wording.limits(result if low is None and high is None else evolve(result, typ=None))


def _story(result: Result, cells: Sequence[str], width: int) -> Iterator[str]:
    """The lines under a result's row, with what its `cells` do not already say."""
    if result.verdict in (Verdict.FAIL, Verdict.TYPICAL):
        yield from _labelled([line for line in wording.failure_lines(result) if line[1] not in cells], width)
        return
    explained = result.verdict in (Verdict.INCONCLUSIVE, Verdict.VACUOUS) or result.kind == "design"
    notes = [result.message] if explained else []
    if result.readings and (result.readings.count > 1 or result.readings.missing):
        notes.append(wording.statistics(result))
    notes.append(wording.proof(result))
    notes += (f"outside the datasheet: {text}" for text in result.beyond)
    yield from (wrap(note, width, INDENT) for note in (*notes, *wording.lab_notes(result)) if note)
    if explored := wording.breaches(result):
        yield from _labelled(explored, width)


def _labelled(lines: Sequence[tuple[str, str]], width: int) -> Iterator[str]:
    """Each line after its label, then a blank one. What may be pasted stays on one line."""
    for label, text in lines:
        lead = f"{INDENT}{label:<12}"
        yield lead + one_line(text) if label in ("Replay", "Rewrite") else wrap(text, width, lead, " " * len(lead))
    yield ""


def _caveats(run: Run, *, is_brief: bool) -> Iterator[str]:
    """What a reader must know to weigh the table."""
    judged = [result for result in run.results if result.verdict is not Verdict.UNTESTED]
    for remark in dict.fromkeys(remark for origin in run.provenance for remark in origin.remarks):
        yield f"Note: {remark}"
    for result in (result for result in run.results if result.verdict is Verdict.UNTESTED):
        yield from (f"{result.id}, {note}" for note in wording.lab_notes(result))
    yield from _premises(judged, most=4 if is_brief else 8)
    yield from dict.fromkeys(filter(None, map(wording.replaced, run.provenance)))
    if left_out := sum(len(origin.not_selected) for origin in run.provenance):
        yield f"Left out of this run: {counted(left_out, 'requirement')}."
    if is_brief:
        yield (
            "`--all` lists every result" + ", and `--only ID` shows how a weakness breaks" * bool(run.weaknesses) + "."
        )
    elif any(map(wording.from_typical, run.results)):
        yield "A row with a typical value alone has no limit to pass. Its margin is its distance from that value."
    if any(result.evidence == "model" for result in (*run.results, *run.weaknesses)):
        yield wording.NOT_SILICON
    elif any(each.unit for result in run.results for each in result.log):  # a plan's readings, and no mere capture
        for part in assess(run):
            yield from _retest(part)
            yield from [f"Conclusion: {part.headline}."] * (not left_out)


def _premises(judged: Sequence[Result], most: int) -> Iterator[str]:
    """What the verdicts take for granted."""
    if unconfirmed := list(dict.fromkeys(condition for result in judged for condition in result.unconfirmed)):
        yield f"Test conditions that the record does not confirm: {some(unconfirmed, most)}"
    if assumptions := list(dict.fromkeys(name for result in judged for name in result.assumptions)):
        yield f"Rests on assumptions, which `mpverify show` explains: {some(assumptions, most)}"
    designs = (result for result in judged if result.kind == "design")
    if inherited := sorted({value for result in designs for value in result.inherited}):
        yield f"The design rules use values that were inherited, and not stated: {', '.join(inherited)}"
    if any(result.broken_by for result in judged):
        yield "A PASS covers what was varied. `Broken by` names other controls, which the rule would not survive."
