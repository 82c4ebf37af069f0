"""`init`, `generate` and `check --watch`, as a user meets them in a folder of their own."""

import subprocess
import sys
from pathlib import Path

import pytest

from mpverify.language import shipped_parts
from tests.conftest import edit, run, start

STARTER = Path("spec/my_mp3388.req")


def run_pytest(*arguments):
    command = [sys.executable, "-m", "pytest", "-p", "no:cacheprovider", "generated", *arguments]
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=False)


@pytest.mark.parametrize("part", shipped_parts())
def test_a_new_project_passes_at_once(folder, part):
    assert run("init", part).exit_code == 0
    assert run("check", "--strict").exit_code == 0
    assert [path.name for path in folder.iterdir()] == ["spec"]


def test_the_starters_suggestions_do_as_it_says(folder):
    run("init", "MP3388")
    edit(STARTER, "# when LEDx > 4V", "when LEDx > 4V")
    assert run("check").exit_code == 1


def test_init_overwrites_nothing(folder):
    run("init", "MP3388")
    STARTER.write_text("mine")
    assert run("init", "MP3388").exit_code == 2
    assert STARTER.read_text() == "mine"


def test_a_copied_part_has_its_own_model(folder):
    run("init", "MP3388", "--copy-as", "XY1")
    assert "XY1: 1 PASS" in run("check", "--only", "I_LED").stdout
    edit(Path("spec/models/XY1.model"), "19.2mA..20.6mA", "19.2mA..21mA")
    assert "XY1: 1 FAIL" in run("check", "--only", "I_LED").stdout


def test_generated_tests_fail_when_check_does(folder):
    run("init", "MP3388")
    edit(STARTER, '"A healthy string stays on"', "\"a \\\\ b''' é\"")
    run("generate")
    assert run_pytest("-n", "2").returncode == 0
    edit(STARTER, "VOUT < 36V", "VOUT < 30V")
    failed = run_pytest()
    assert "2 failed, 5 passed" in failed.stdout
    assert "mpverify simulate" in failed.stdout


def test_a_stale_module_is_noticed(folder):
    run("init", "MP3388")
    run("generate")
    assert run("generate", "--check").exit_code == 0
    edit(STARTER, "req MY-3", "req MY-4: always VOUT > 1V\nreq MY-3")
    assert run("generate", "--check").exit_code == 1
    assert "the spec has changed" in run_pytest("-k", "current").stdout


def test_generate_leaves_a_users_file_alone(folder):
    run("init", "MP3388")
    (folder / "test_my_mp3388.py").write_text("mine")
    assert run("generate", "-o", ".").exit_code == 2
    assert (folder / "test_my_mp3388.py").read_text() == "mine"


def test_watch_outlives_a_mistake(folder):
    run("init", "MP3388")
    with start("check", "--watch", stderr=subprocess.STDOUT) as watcher:

        def next_screen():
            lines = []
            for line in watcher.stdout:
                lines.append(line)
                if "Watching" in line:
                    break
            return "".join(lines)

        try:
            assert "3 PASS" in next_screen()
            edit(STARTER, "VOUT < 36V", "VOT < 30V")
            assert "did you mean `VOUT`?" in next_screen()
            edit(STARTER, "VOT", "VOUT")
            assert "Rechecked 1 of 3" in next_screen()
        finally:
            watcher.kill()
