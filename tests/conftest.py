import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from mpverify.cli import cli

ROOT = Path(__file__).parent.parent

# A shell that starts the tests in the background has them, and all that they start, ignore Ctrl-C.
if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True)
def _terminal_width(monkeypatch):
    """Tables fit themselves to the terminal, which must not decide a test."""
    monkeypatch.setenv("COLUMNS", "120")


@pytest.fixture(autouse=True)
def _no_earlier_results(monkeypatch):
    """Nor must a result that an earlier `check` has kept."""
    monkeypatch.setenv("MPVERIFY_NO_CACHE", "1")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty working folder."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def own_spec(folder):
    """The shipped specs and models, as ./spec, to edit."""
    return Path(shutil.copytree(ROOT / "spec", folder / "spec"))


def run(*arguments):
    """The command line, in this process. A traceback fails the test."""
    return CliRunner().invoke(cli, [str(argument) for argument in arguments], catch_exceptions=False)


def start(*arguments, **options):
    """The command line, in a process of its own."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    return subprocess.Popen([sys.executable, "-m", "mpverify", *map(str, arguments)], **pipes | options)


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")
