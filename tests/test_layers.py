"""Imports run one way, and Python knows no part by its number."""

import ast
import re
from collections import Counter
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parent.parent / "mpverify"
MODULES = sorted(PACKAGE.rglob("*.py"))
LAYERS = [
    {"core"},
    {"model"},
    {"language"},
    {"monitor"},
    {"stimulus"},
    {"render"},
    {"proving"},
    {"checking"},
    {"mutation"},
    {"captures"},
    {"plans"},
    {"importing"},
    {"instruments"},
    {"reports"},
    {"judging"},
    {"__init__", "testing"},
    {"editor"},
    {"cli"},
    {"__main__"},
]
LAYER_OF = {name: number for number, names in enumerate(LAYERS) for name in names}


def imported_layers(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, "relative imports would escape this test"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        for package, *rest in (name.split(".") for name in names):
            if package == "mpverify":
                yield rest[0] if rest and rest[0] in LAYER_OF else "__init__"


def upward_imports(layer, source):
    return {name for name in imported_layers(source) if LAYER_OF[name] > LAYER_OF[layer]}


def test_imports_run_one_way():
    found = {
        path: upward_imports(path.relative_to(PACKAGE).parts[0].removesuffix(".py"), path.read_text(encoding="utf-8"))
        for path in MODULES
    }
    assert {path: names for path, names in found.items() if names} == {}


@pytest.mark.parametrize(
    "line", ["from mpverify.language import tree", "import mpverify.cli", "from mpverify import check"]
)
def test_an_upward_import_is_noticed(line):
    assert upward_imports("model", f"def later():\n    {line}")


def test_no_part_number_in_the_logic():
    for path in MODULES:
        tree = ast.parse(path.read_text(encoding="utf-8"))
        docstrings = {id(node.value) for node in ast.walk(tree) if isinstance(node, ast.Expr)}
        texts = (n.value for n in ast.walk(tree) if isinstance(n, ast.Constant) and id(n) not in docstrings)
        assert not [text for text in texts if isinstance(text, str) and re.search(r"MPQ?3\d{3}", text)], path


def test_no_public_class_is_defined_twice():
    trees = (ast.parse(path.read_text(encoding="utf-8")) for path in MODULES)
    names = Counter(node.name for tree in trees for node in tree.body if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1 and not name.startswith("_")] == []


def test_the_tests_mirror_the_packages():
    packages = {path.parent.name for path in PACKAGE.glob("*/__init__.py")}
    assert packages <= {path.parent.name for path in Path(__file__).parent.glob("*/test_*.py")}
