"""The manual's examples run, and print what it says they print."""

import re
import shlex
import shutil

import click
import pytest

from mpverify.cli import COMMANDS, cli
from mpverify.core.files import write_text
from tests.conftest import ROOT, run

PAGES = {path.name: path for path in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))}
BLOCK = re.compile(r"^```(console|python|req (?=\S))(.*?)\n(.*?)^```", re.DOTALL | re.MULTILINE)


def text_of(page):
    return PAGES[page].read_text(encoding="utf-8")


def matches(shown, printed):
    """`...` stands for any text, and layout does not count."""
    pieces = (re.escape("".join(piece.split())) for piece in shown.split("..."))
    return re.fullmatch(".*".join(pieces), "".join(printed.split())) is not None


@pytest.mark.parametrize("page", [page for page in PAGES if BLOCK.search(text_of(page))])
def test_examples(page, folder):
    shutil.copytree(ROOT / "docs" / "examples", folder / "docs" / "examples")
    shutil.copy(ROOT / "docs" / "examples" / "short-string.raw", folder)
    for kind, path, body in BLOCK.findall(text_of(page)):
        if kind == "python":
            exec(body, {})
        elif kind == "console":
            for command, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", body, re.MULTILINE):
                program, *arguments = shlex.split(command)
                printed = run(*arguments).output
                assert program == "mpverify"
                assert matches(shown, printed), f"$ {command}\n{printed}"
        else:
            write_text(folder / path, body)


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
