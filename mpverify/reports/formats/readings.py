"""The bench's log as data: one row for each reading or observation, its numbers as numbers in base units."""

from collections.abc import Iterator
from pathlib import Path
from typing import Final

from mpverify.core.results import Run
from mpverify.render.workbooks import Value, write_csv
from mpverify.reports.compliance import Assessment, assess
from mpverify.reports.formats.csv import plain_unit
from mpverify.reports.wording import accepted

COLUMNS: Final = {
    "Part": 11,
    "Requirement": 17,
    "Lot": 10,
    "Device": 10,
    "Corner": 24,
    "Temperature (°C)": 13,
    "String": 7,
    "Value": 12,
    "Uncertainty": 12,
    "Min": 10,
    "Max": 10,
    "Unit": 7,
    "Verdict": 15,
    "Basis": 11,
    "Taken": 20,
    "Operator": 16,
    "Simulated": 11,
    "Source": 28,
    "Note": 24,
    "SHA-256": 66,
    "Superseded": 11,
}
"""Each heading, and its width in a workbook."""


def write(run: Run, path: Path) -> None:
    write_csv(path, [list(COLUMNS), *(row for part in assess(run) for row in values(part))])


def values(part: Assessment) -> Iterator[list[Value]]:
    """A row under `COLUMNS` for each reading. What it does not say itself is taken from its run, if known."""
    origins = [origin for origin in part.provenance if origin.evidence == "bench"]
    results = [(each, each in row.superseded) for row in part.rows for each in (*row.superseded, *row.results)]
    for result, is_superseded in results:
        for each in result.log:
            named = [(o, sha) for o in origins for name, sha in o.inputs.items() if _is_in(each.source, name)]
            runs = [origin for origin, _ in named] or origins
            yield [
                *(result.part, result.id, each.lot, each.unit, each.corner, each.temperature, each.string),
                *(each.value, each.uncertainty, *accepted(result), plain_unit(result.unit)),
                *(each.verdict.value, each.basis and each.basis.value, each.taken),
                each.operator or _agreed({origin.operator for origin in runs}),
                _agreed({"yes" if origin.simulated else "no" for origin in runs}),
                *(each.source, each.note, _agreed({sha for _, sha in named})),
                "yes" * (is_superseded or each.superseded),
            ]


def _is_in(source: str, file: str) -> bool:
    """Whether a reading's `source` is `file`, or a place in it."""
    return source.startswith(file) and not source[len(file) : len(file) + 1].isalnum()


def _agreed(answers: set[str]) -> str:
    return answers.pop() if len(answers) == 1 else ""
