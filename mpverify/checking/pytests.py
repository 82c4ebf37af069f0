"""A spec as a pytest module, with one Hypothesis test for each requirement."""

import json
import keyword
import re
import textwrap
from collections.abc import Iterator
from typing import Final

from mpverify.language.tree import DesignRule, Item, Spec

FORMAT: Final = 1
MARK: Final = "# Written by `mpverify generate`"
_WIDTH: Final = 112
_TAKEN: Final = ("PART", "IDS", "PATH")


def module_name(name: str) -> str:
    return f"test_{_identifier(name).lower()}.py"


def pytest_module(spec: Spec, *, shipped_name: str | None = None, relative_path: str | None = None) -> str:
    """The module finds its spec by `shipped_name`, or else by `relative_path` from its own folder."""
    source = _literal(shipped_name) if shipped_name else f"Path(__file__).parent / {_literal(relative_path or '')}"
    searches = any(not isinstance(item, DesignRule) for item in spec.tested)
    imports = [
        *([] if shipped_name else ["from pathlib import Path"]),
        *(["from hypothesis import given"] if searches else []),
        "from mpverify.testing import Part",
    ]
    ids = "".join(f"    {_literal(item.id)},\n" for item in spec.tested)
    head = (
        f"{MARK}, format {FORMAT}. Edit the spec, not this file.\n"
        + _docstring([f"{spec.part}: its requirements, as properties of its model."], "")
        + "\n\n"
        + "\n\n".join(imports)
        + f"\n\nPART = Part({source})\n"
    )
    tail = (
        f"IDS = [\n{ids}]\n\n\n"
        "def test_this_module_is_current():\n"
        '    assert PART.ids == IDS, "the spec has changed: run `mpverify generate` again"\n'
    )
    return "\n\n".join([head, *_tests(spec), tail])


def _tests(spec: Spec) -> Iterator[str]:
    taken = {*_TAKEN, "THIS_MODULE_IS_CURRENT"}
    for item in spec.tested:
        name = _identifier(item.id).upper()
        name = f"REQ_{name}" if name[0].isdigit() or keyword.iskeyword(name) else name
        while name in taken:
            name += "_"
        taken.add(name)
        if isinstance(item, DesignRule):
            yield f"def test_{name.lower()}():\n{_about(item)}\n    PART.check_design({_literal(item.id)})\n"
        else:
            yield (
                f"{name} = PART[{_literal(item.id)}]\n\n\n"
                f"@{name}.verified\n@given({name}.trials)\n"
                f"def test_{name.lower()}(trial):\n{_about(item)}\n    {name}.attempt(trial)\n"
            )


def _about(item: Item) -> str:
    heading = f"{item.title or item.id}{f' ({item.source})' if item.source else ''}."
    return _docstring([heading, item.text] if item.text else [heading], "    ")


def _docstring(paragraphs: list[str], indent: str) -> str:
    """Nothing in `paragraphs` can end the string or become an escape."""
    lines = ["\n".join(_literal(line)[1:-1] for line in textwrap.wrap(text, _WIDTH - 8)) for text in paragraphs]
    body = "\n\n".join(lines)
    return textwrap.indent(f'"""{body}\n"""' if "\n" in body else f'"""{body}"""', indent)


def _literal(text: str) -> str:
    return json.dumps(text, ensure_ascii=not text.isprintable())


def _identifier(text: str) -> str:
    return re.sub(r"\W+", "_", text, flags=re.ASCII).strip("_") or "unnamed"
