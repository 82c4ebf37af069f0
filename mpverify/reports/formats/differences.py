"""Differences between two specs or two sets of results, on a terminal and as JSON."""

from collections.abc import Iterator, Sequence
from typing import Final

from attrs import asdict

from mpverify.core.results import Readings
from mpverify.core.units import format_quantity
from mpverify.render.documents import json_document
from mpverify.render.terminal import terminal_width, wrap
from mpverify.render.text import counted, one_line, some
from mpverify.reports.differences import Changed, Comparison, SpecDifference

_SAME: Final = "Nothing differs."
_VERBS: Final = {
    Changed.ADDED: "is new",
    Changed.REMOVED: "is gone",
    Changed.MEANING: "has a new meaning",
    Changed.LIMITS: "has new limits",
    Changed.WORDING: "is worded differently",
    Changed.VALUE: "has changed",
}


def specs_json(difference: SpecDifference) -> str:
    return json_document({"differs": difference.differs, **asdict(difference)})


def results_json(comparisons: Sequence[Comparison]) -> str:
    rows = [
        {**asdict(each), "shift": each.shift, "spread": each.spread, "differs": each.differs} for each in comparisons
    ]
    return json_document({"differs": any(each.differs for each in comparisons), "rows": rows})


def specs_text(difference: SpecDifference) -> str:
    """Each change with its old and its new form, and then what must be done about them."""
    if not difference.differs:
        return _SAME
    width, lines = terminal_width(), []
    for change in difference.changes:
        lines.append(wrap(f"{change.kind} {change.id} {_VERBS[change.change]}", width))
        sides = (("old", change.old), ("new", change.new))
        lines += (wrap(text, width, f"    {side}  ", " " * 9) for side, text in sides if text)
    retake, again = difference.retake, difference.judge_again
    advice = [f"Retake on the bench ({len(retake)}): {some(retake, 40)}" if retake else "No test must be retaken."]
    if again:
        advice.append(f"Judge the old readings again, with no new test ({len(again)}): {some(again, 40)}")
    return "\n".join([*lines, "", *(wrap(line, width, rest="  ") for line in advice)])


def results_text(comparisons: Sequence[Comparison]) -> str:
    """Each row's shift beside its spread, and then the verdicts that have changed."""
    if not any(each.differs for each in comparisons):
        return _SAME
    is_mixed = len({(each.part, each.evidence) for each in comparisons}) > 1

    def name(each: Comparison) -> str:
        return one_line(f"{each.part} {each.id} ({each.evidence})" if is_mixed else each.id)

    read = sorted(
        (each for each in comparisons if each.shift is not None), key=lambda each: -abs(_in_sigmas(each) or 0)
    )
    shifts = [(name(each), *_shift(each)) for each in read]
    changed = [
        each for each in comparisons if each.old_verdict and each.new_verdict and each.old_verdict != each.new_verdict
    ]
    verdicts = [(name(each), each.old_verdict or "", each.new_verdict or "") for each in changed]
    lists = {
        "Tested in the old results only": [name(each) for each in comparisons if not each.new_verdict],
        "Tested in the new results only": [name(each) for each in comparisons if not each.old_verdict],
        "Tested to different versions of the spec": [name(each) for each in comparisons if each.redefined],
    }
    notes = [f"{heading} ({len(names)}): {some(names, 12)}" for heading, names in lists.items() if names]
    notes.append(f"{counted(len(changed), 'verdict')} changed.")
    blocks = [
        *_table(("Row", "n", "Old mean", "New mean", "Shift", "Old σ", "New σ", "Shift / σ"), shifts),
        *_table(("Requirement", "Old verdict", "New verdict"), verdicts),
        "\n".join(wrap(note, terminal_width(), rest="  ") for note in notes),
    ]
    return "\n\n".join(blocks)


def _in_sigmas(comparison: Comparison) -> float | None:
    return comparison.shift / comparison.spread if comparison.shift is not None and comparison.spread else None


def _shift(comparison: Comparison) -> list[str]:
    """The cells of a row that both sides have read."""
    old, new, shift, sigmas = comparison.old, comparison.new, comparison.shift, _in_sigmas(comparison)
    assert old and new and shift is not None
    unit = one_line(comparison.unit)
    apart = unit.replace("°C", "K")

    def sigma(readings: Readings) -> str:
        return "" if readings.sigma is None or comparison.spread is None else format_quantity(readings.sigma, apart, 3)

    return [
        ", ".join(dict.fromkeys(str(each.count) for each in (old, new))),
        *(format_quantity(each.mean, unit) for each in (old, new)),
        "+" * (shift > 0) + format_quantity(shift, apart, 3),
        *map(sigma, (old, new)),
        "" if sigmas is None else f"{round(sigmas, 1) + 0.0:+.1f}",
    ]


def _table(headers: Sequence[str], rows: Sequence[Sequence[str]]) -> Iterator[str]:
    """The table without its empty columns, if it has any row."""
    from tabulate import tabulate

    if rows:
        columns = zip(headers, zip(*rows, strict=True), strict=True)
        yield tabulate({header: cells for header, cells in columns if any(cells)}, "keys", disable_numparse=True)
