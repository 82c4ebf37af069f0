"""The modules that `generate` writes are ordinary Hypothesis tests."""

import os
from pathlib import Path

import pytest

from tests.cli.test_projects import run_pytest
from tests.conftest import edit, run

MODULE = Path("generated/test_own.py")


@pytest.fixture
def generate(folder, monkeypatch):
    monkeypatch.delenv("CI", raising=False)  # under which Hypothesis keeps no examples

    def generate(rule):
        Path("own.req").write_text(f"use MP3388\nreq R: {rule}\n")
        assert run("generate", "own.req").exit_code == 0

    return generate


@pytest.mark.slow
def test_marks_statistics_and_settings_apply(generate):
    generate("when EN < 0.4V then string off")
    assert "Drawn: a die; a string; steps of EN." in MODULE.read_text()
    edit(MODULE, "import given", "import given, settings")
    edit(MODULE, "@given(", "@settings(max_examples=7)\n@given(")
    done = run_pytest("-m", "hypothesis", "--hypothesis-show-statistics")
    assert "1 passed, 2 deselected" in done.stdout and "max_examples=7" in done.stdout


@pytest.mark.slow
def test_hypothesis_shrinks_a_failure_and_keeps_it_in_the_users_database(generate):
    generate("while not string shorted, always string on")
    done = run_pytest("-m", "hypothesis")
    (shown,) = {line.partition("run=<")[2] for line in done.stdout.splitlines() if "run=<" in line}
    assert shown.startswith("the typical die, string 1: ") and "apply fault SHORT1" in shown
    assert any(files for _, _, files in os.walk(".hypothesis/examples"))
