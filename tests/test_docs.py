"""The manual's examples run, and print what it says they print."""

import re
import shlex
import shutil

import click
import pytest

from mpverify.cli import COMMANDS, cli
from mpverify.core.files import write_text
from tests.conftest import ROOT, edit, run

DOCS = ROOT / "docs"
PAGES = {"README.md": ROOT / "README.md"} | {
    path.relative_to(DOCS).as_posix(): path for path in sorted(DOCS.rglob("*.md"))
}
SLOW = {"guides/write-a-rule.md", "guides/bench-day.md", "guides/model-a-chip.md"}
BLOCK = re.compile(r"^```(console|python|(?:req|toml|diff)(?= \S))(.*?)\n(.*?)^```", re.DOTALL | re.MULTILINE)


def text_of(page):
    return PAGES[page].read_text(encoding="utf-8")


def matches(shown, printed):
    """`...` stands for any text, and layout does not count."""
    pieces = (re.escape("".join(piece.split())) for piece in shown.split("..."))
    return re.fullmatch(".*".join(pieces), "".join(printed.split())) is not None


def copy_examples(page, folder):
    """A guide starts with only the files that it tells the reader to copy. Other pages start in a clone."""
    if page.startswith("guides/"):
        for paragraph in re.findall(r"\bCopy \[.*?empty folder", text_of(page), re.DOTALL):
            for name in re.findall(r"\(\.\./examples/(.*?)\)", paragraph):
                shutil.copy(DOCS / "examples" / name, folder)
    else:
        shutil.copytree(DOCS / "examples", folder / "docs" / "examples")


def run_commands(block):
    for command, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", block, re.MULTILINE):
        program, *arguments = shlex.split(command)
        assert program == "mpverify"
        printed = run(*arguments).output
        assert matches(shown, printed), f"$ {command}\n{printed}"


def apply_diff(path, block):
    old, new = ("\n".join(line[1:] for line in block.splitlines() if line[0] == sign) for sign in "-+")
    edit(path, old, new)


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, marks=[pytest.mark.slow] if page in SLOW else [])
        for page in PAGES
        if BLOCK.search(text_of(page))
    ],
)
def test_examples(page, folder):
    """Do what the page says, in order. A block headed with a path writes, appends to or edits that file."""
    copy_examples(page, folder)
    for kind, heading, block in BLOCK.findall(text_of(page)):
        match kind, *heading.split():
            case ["python"]:
                exec(block, {})
            case ["console"]:
                run_commands(block)
            case ["diff", path]:
                apply_diff(folder / path, block)
            case [_, path, "append"]:
                write_text(folder / path, (folder / path).read_text(encoding="utf-8") + block)
            case [_, path]:
                write_text(folder / path, block)
            case _:
                pytest.fail(f"a block has an unknown heading: {kind}{heading}")


def test_the_readme_lists_every_page():
    listed = re.findall(r"^\| \[.*?\]\(docs/(.*?)\)", text_of("README.md"), re.MULTILINE)
    assert {"README.md", *listed} == set(PAGES)


def test_a_wrong_example_is_noticed():
    assert matches("a ...\n  c", "a\nb c\n")
    assert not matches("1 PASS", "1 FAIL")


@pytest.mark.parametrize("page", PAGES)
def test_links(page):
    for target, anchor in re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", text_of(page)):
        path = PAGES[page].parent / target if target else PAGES[page]
        assert path.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("name", COMMANDS)
def test_the_reference_lists_every_option(name):
    command = cli.get_command(click.Context(cli), name)
    row = re.search(rf"^\| `{name}\b.*", text_of("commands.md"), re.MULTILINE)[0]
    options = {option for parameter in command.params for option in parameter.opts if option.startswith("--")}
    assert set(re.findall(r"`(--[\w-]+)`", row)) == options
