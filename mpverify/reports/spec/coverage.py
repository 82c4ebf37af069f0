"""The page that maps each section of a datasheet to what tests it, and says what nothing tests."""

from collections.abc import Iterator, Sequence
from typing import Final

from mpverify.language import tree
from mpverify.language.tree import Spec
from mpverify.render.text import markdown_page, markdown_table, markdown_text

_INTRODUCTION: Final = """\
Each section of each datasheet, with the requirements, table rows and design rules that test it. A section under
*Not covered* has something in it that nothing tests. This page is generated from the specs: do not edit it."""
_TABLE: Final = "Electrical Characteristics"


def coverage_page(specs: Sequence[Spec]) -> str:
    headers = ("Part", "Requirements", "Table rows", "Lab only", "Typical only", "Design rules", "Assumptions")
    blocks = ["# Datasheet coverage", _INTRODUCTION, markdown_table(headers, map(_counts, specs))]
    return markdown_page([*blocks, *(block for spec in specs for block in _part(spec))])


def _rows(spec: Spec) -> list[tree.Limit]:
    return [item for item in spec.tested if isinstance(item, tree.Limit)]


def _lab_only(spec: Spec) -> list[str]:
    return [row.id for row in _rows(spec) if row.test.kind is tree.Kind.IN_LAB]


def _typical_only(spec: Spec) -> list[str]:
    return [row.id for row in _rows(spec) if row.min is None and row.max is None]


def _counts(spec: Spec) -> list[str]:
    rules, designs = (
        [item for item in spec.tested if isinstance(item, k)] for k in (tree.Requirement, tree.DesignRule)
    )
    groups = (rules, _rows(spec), _lab_only(spec), _typical_only(spec), designs, spec.assumptions)
    return [spec.part, *(str(len(group)) for group in groups)]


def _section(item: tree.Item) -> str:
    return item.source or (_TABLE if isinstance(item, tree.Limit) else "No section named")


def _part(spec: Spec) -> Iterator[str]:
    def ids(section: str, kind: type[tree.Item]) -> str:
        return ", ".join(item.id for item in spec.tested if isinstance(item, kind) and _section(item) == section)

    def linted(section: str) -> str:
        items = (item for item in (*spec.claims, *spec.ratings) if _section(item) == section and not item.borrowed)
        return ", ".join(dict.fromkeys(item.subject if isinstance(item, tree.Claim) else item.id for item in items))

    yield f"## {markdown_text(spec.part)}"
    stated = (item for item in (*spec.tested, *spec.claims, *spec.ratings) if not item.borrowed)
    kinds = (tree.Requirement, tree.Limit, tree.DesignRule)
    yield markdown_table(
        ("Section", "Requirements", "Table rows", "Design rules", "Claims and ratings, for lint"),
        ((name, *(ids(name, kind) for kind in kinds), linted(name)) for name in sorted(set(map(_section, stated)))),
    )
    reasons = {
        "Rows that only a lab can measure": _lab_only(spec),
        "Rows with a typical value alone, which never pass or fail": _typical_only(spec),
        "Rows with no method of measurement": [row.id for row in _rows(spec) if row.method is None],
    }
    gaps = [(_TABLE, f"{reason}: {', '.join(names)}.") for reason, names in reasons.items() if names]
    gaps += [(gap.source, gap.reason) for gap in spec.exclusions]
    if gaps:
        yield markdown_table(("Not covered", "Why"), gaps)
