"""Every output and every exit status tell the same story."""

import os
from xml.etree import ElementTree

import pytest

from mpverify import cli
from tests.conftest import run, start

TYPICAL = ["check", "MP3388", "--rule", "when LEDx>5.5V for 1.6ms then string off"]


@pytest.mark.parametrize(("flags", "failures"), [([], 0), (["--strict"], 1)])
def test_junit_fails_when_the_exit_status_does(folder, flags, failures):
    assert run(*TYPICAL, *flags, "-o", "a.xml", "-o", "a.json").exit_code == failures
    assert run("report", "a.json", "-o", "b.xml").exit_code == failures
    assert {ElementTree.parse(name).getroot().get("failures") for name in ("a.xml", "b.xml")} == {str(failures)}


def test_an_internal_error_is_no_fail(monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", ["mpverify", "show", "MP3388"])
    monkeypatch.setattr("mpverify.language.load_spec", lambda _source: 1 / 0)
    with pytest.raises(SystemExit) as stopped:
        cli.main()
    assert stopped.value.code == 70
    assert capsys.readouterr().err.startswith("internal error: ZeroDivisionError")


def test_workers_leave_nothing_in_the_temporary_folder(folder):
    only = [word for number in range(1, 8) for word in ("--only", f"PMOS-{number}", "--only", f"SHORT-{number}")]
    process = start("check", "MP3388", *only, "--examples", "1", "-j", "2", env=os.environ | {"TMPDIR": str(folder)})
    process.communicate()
    assert (process.returncode, list(folder.iterdir())) == (0, [])
