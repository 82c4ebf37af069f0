"""A spec as a pytest module, with a Hypothesis test and a test of the verdict for each requirement."""

import json
import keyword
import re
import textwrap
from collections.abc import Iterator
from typing import Final

from mpverify.checking.rig import Rig
from mpverify.checking.verdicts import is_typical_only
from mpverify.language.readback import describe_setting
from mpverify.language.tree import DesignRule, Item, Limit, Requirement
from mpverify.stimulus import Procedure

FORMAT: Final = 2
MARK: Final = "# Written by `mpverify generate`"
_WIDTH: Final = 112
_HOW_TO_READ: Final = (
    "A run is a die, a point in each range, a string, and steps that move the controls within their ratings. "
    "`failure` makes the run on the model and judges it by the requirement."
)
_TAKEN: Final = ("PART", "IDS", "PATH")


def module_name(name: str) -> str:
    return f"test_{_identifier(name).lower()}.py"


def pytest_module(rig: Rig, *, shipped_name: str | None = None, relative_path: str | None = None) -> str:
    """The module's text. It finds its spec by `shipped_name`, or else by `relative_path` from its own folder."""
    spec = rig.spec
    source = _literal(shipped_name) if shipped_name else f"Path(__file__).parent / {_literal(relative_path or '')}"
    tests = list(_tests(rig))
    imports = [
        *([] if shipped_name else ["from pathlib import Path"]),
        "import pytest" + "\nfrom hypothesis import given" * bool(tests),
        "from mpverify.testing import Part" + ", untimed" * bool(tests),
    ]
    ids = "".join(f"    {_literal(item.id)},\n" for item in spec.tested)
    about = [f"{spec.part}: its requirements, as properties of its model.", _HOW_TO_READ]
    head = (
        f"{MARK}, format {FORMAT}. Edit the spec, not this file.\n"
        + _docstring(about, "")
        + "\n\n"
        + "\n\n".join(imports)
        + f"\n\nPART = Part({source})\n"
    )
    tail = (
        f"IDS = [\n{ids}]\n\n\n"
        '@pytest.mark.parametrize("id", IDS)\n'
        "def test_verdict(id):\n"
        '    """The boundary cases and the steered search of `mpverify check`, which must also exercise the rule."""\n'
        "    PART.check(id)\n\n\n"
        "def test_this_module_is_current():\n"
        '    assert PART.ids == IDS, "the spec has changed: run `mpverify generate` again"\n'
    )
    return "\n\n".join([head, *tests, tail])


def _tests(rig: Rig) -> Iterator[str]:
    taken = {*_TAKEN, "THIS_MODULE_IS_CURRENT", "VERDICT"}
    for item in rig.spec.tested:
        if isinstance(item, DesignRule) or rig.obstacle(item) or is_typical_only(item):
            continue
        name = _identifier(item.id).upper()
        name = f"REQ_{name}" if name[0].isdigit() or keyword.iskeyword(name) else name
        while name in taken:
            name += "_"
        taken.add(name)
        yield (
            f"{name} = PART[{_literal(item.id)}]\n\n\n"
            f"@untimed\n@given(run={name}.runs)\n"
            f"def test_{name.lower()}(run):\n{_about(item, _drawn(rig, item))}\n"
            f"    assert {name}.failure(run) is None\n"
        )


def _drawn(rig: Rig, item: Requirement | Limit) -> str:
    procedure = Procedure(rig.wired, item)
    strings = procedure.strings(procedure.nominal)
    moving = procedure.moving(procedure.first_bench).names
    drawn = ["a die", *map(describe_setting, procedure.ranges.values()), *["a string"] * (len(strings) > 1)]
    steps = f"steps of {', '.join(moving)}" if moving else "no steps"
    return f"Drawn: {'; '.join([*drawn, steps])}."


def _about(item: Item, drawn: str) -> str:
    heading = f"{item.title or item.id}{f' ({item.source})' if item.source else ''}."
    return _docstring([heading, f"Asserted: {item.text}", drawn], "    ")


def _docstring(paragraphs: list[str], indent: str) -> str:
    """Nothing in `paragraphs` can end the string or become an escape."""
    lines = ["\n".join(_literal(line)[1:-1] for line in textwrap.wrap(text, _WIDTH - 8)) for text in paragraphs]
    body = "\n\n".join(lines)
    return textwrap.indent(f'"""{body}\n"""' if "\n" in body else f'"""{body}"""', indent)


def _literal(text: str) -> str:
    return json.dumps(text, ensure_ascii=not text.isprintable())


def _identifier(text: str) -> str:
    return re.sub(r"\W+", "_", text, flags=re.ASCII).strip("_") or "unnamed"
