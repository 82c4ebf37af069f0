"""`check` reuses a result only while everything that it rests on stays the same."""

import json
import os
import re
import shutil
from pathlib import Path

import pytest

from mpverify.checking import cache
from tests.conftest import ROOT, edit, run

STARTER = Path("spec/my_mp3388.req")


@pytest.fixture
def kept(folder, monkeypatch):
    """The folder of results, which is empty."""
    monkeypatch.delenv("MPVERIFY_NO_CACHE")
    monkeypatch.setattr("mpverify.cli.check.cache_folder", lambda: folder / "cache")
    return folder / "cache" / "results"


@pytest.fixture
def supervisor(kept):
    for name in ("WD100.req", "WD100.model"):
        shutil.copy(ROOT / "docs" / "examples" / name, name)
    assert check("WD100.req")[0] == 0


def check(*arguments):
    """How many results were reused, and the document."""
    done = run("check", "--examples", 0, "--jobs", 1, "--format", "json", *arguments)
    reused = re.search(r"Reused (\d+) of", done.stderr)
    return int(reused[1]) if reused else 0, json.loads(done.stdout)


def failed(document):
    return [result["id"] for result in document["results"] if result["verdict"] == "FAIL"]


@pytest.mark.parametrize(
    ("old", "new", "reused", "failing"),
    [
        ("# Your requirements", "# A comment,\n# and another", 3, []),
        ("VOUT < 36V", "VOUT < 30V", 2, ["MY-3"]),
        ("# board STRINGS = 4", "board LEDS = 12", 0, ["MY-3"]),
        ("# board STRINGS = 4", 'assume MINE max 1V because "Nothing uses it."', 3, []),
    ],
)
def test_an_edit_costs_only_what_it_affects(kept, old, new, reused, failing):
    run("init", "MP3388")
    check()
    edit(STARTER, old, new)
    count, document = check()
    assert (count, failed(document)) == (reused, failing)


@pytest.mark.parametrize(
    ("file", "old", "new", "least", "most"),
    [
        ("WD100.req", "typ 1.4V max 2V", "typ 1.4V max 1.5V", 8, 17),
        ("WD100.req", "T_LOGIC max 5us", "T_LOGIC max 6us", 0, 0),
        ("WD100.req", "define alarm = not WDO_N", "define alarm = WDO_N", 8, 17),
        ("WD100.model", "200ms spread 140ms..280ms", "120ms", 0, 0),
    ],
)
def test_what_is_reused_after_an_edit_is_what_a_fresh_check_finds(supervisor, file, old, new, least, most):
    edit(Path(file), old, new)
    reused, document = check("WD100.req")
    assert least <= reused <= most
    assert check("WD100.req") == (18, document)
    assert check("WD100.req", "--no-cache") == (0, document)


@pytest.mark.parametrize("option", [["--seed", 1], ["--examples", 1], ["--explore"]])
def test_other_options_get_other_results(supervisor, option):
    assert check("WD100.req", "--only", "RESET-2")[0] == 1
    assert check("WD100.req", "--only", "RESET-2", *option)[0] == 0


def test_other_code_gets_other_results(supervisor, monkeypatch):
    monkeypatch.setattr(cache, "_own_code", lambda: "edited")
    assert check("WD100.req", "--only", "RESET-2")[0] == 0


def test_a_file_that_is_damaged_or_misplaced_is_a_miss(supervisor, kept):
    _, before = check("WD100.req")
    cut, emptied, replaced, whole, *_ = kept.iterdir()
    cut.write_bytes(cut.read_bytes()[:-9])
    emptied.write_bytes(b"")
    replaced.write_bytes(whole.read_bytes())
    assert check("WD100.req") == (15, before)


def test_old_results_are_removed(supervisor, kept):
    for path in kept.iterdir():
        os.utime(path, (0, 0))
    assert check("WD100.req", "--only", "RESET-2")[0] == 0
    assert len(list(kept.iterdir())) == 1


def test_a_folder_that_cannot_be_used_gives_a_warning_and_the_results(kept):
    kept.parent.touch()
    done = run("check", "MP3388", "--only", "V_CC", "--examples", 0)
    assert (done.exit_code, "results will not be kept" in done.stderr) == (0, True)
