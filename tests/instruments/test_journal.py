"""The journal loses no line, and takes none on trust."""

import pytest

from mpverify.core.diagnostics import InputError
from mpverify.core.results import Verdict
from mpverify.instruments import journal as journal_module
from mpverify.instruments.journal import Attempt, RunJournal, RunPlace
from mpverify.monitor.observations import BenchFinding
from mpverify.plans.sheet.stamp import Sampling, Stamp


def test_two_runs_cannot_write_one_journal(tmp_path):
    first, second = (RunJournal(tmp_path, "plan", "") for _ in range(2))
    first.write("safe")
    with pytest.raises(InputError, match="another run"):
        second.write("safe")
    assert len(first.path.read_text("utf-8").splitlines()) == 2


@pytest.mark.parametrize("saved", [lambda data: data.replace(b"\n", b"\r"), bytes.rstrip])
def test_a_journal_that_an_editor_saved_loses_no_line(tmp_path, saved):
    journal = RunJournal(tmp_path, "plan", "")
    journal.write("unit", lot=1, unit=1, serial="A")
    journal.path.write_bytes(saved(journal.path.read_bytes()))
    RunJournal(tmp_path, "plan", "").write("unit", lot=1, unit=2, serial="B")
    assert RunJournal(tmp_path, "plan", "").serials == {(1, 1): "A", (1, 2): "B"}


@pytest.mark.parametrize(
    "edit", [lambda lines: lines.pop(1), lambda lines: lines.append(lines.pop().replace("B", "C"))]
)
def test_a_journal_that_has_been_edited_is_refused(tmp_path, edit):
    journal = RunJournal(tmp_path, "plan", "")
    for unit, serial in enumerate("AB"):
        journal.write("unit", lot=1, unit=unit, serial=serial)
    edit(lines := journal.path.read_text("utf-8").splitlines(keepends=True))
    journal.path.write_text("".join(lines), "utf-8")
    with pytest.raises(InputError, match="has been changed, or one before it taken out"):
        RunJournal(tmp_path, "plan", "")


def test_after_an_upgrade_a_changed_test_is_run_again_and_its_failure_stands(tmp_path, monkeypatch):
    def add(journal, test, verdict):
        place, finding = RunPlace(1, 1, test, "", "", 0), BenchFinding(verdict=verdict)
        journal.write("reading", attempt=Attempt(place=place, finding=finding, taken="", operator="", captures={}))

    def opened(fingerprint):
        return RunJournal(tmp_path, str(Stamp("P", fingerprint, Sampling())), "", spec="any")

    for test, verdict in (("same", Verdict.PASS), ("changed", Verdict.PASS), ("failed", Verdict.FAIL)):
        add(opened("old"), test, verdict)
    monkeypatch.setattr(journal_module, "changed_by_upgrade", lambda *_: None)
    with pytest.raises(InputError, match="they differ in spec"):
        opened("edited")
    monkeypatch.setattr(journal_module, "changed_by_upgrade", lambda *_: {"changed", "failed"})
    assert [place.test for place in opened("new").attempts] == ["same", "failed"]
    add(opened("new"), "changed", Verdict.PASS)
    assert [(place.test, len(tried)) for place, tried in opened("new").attempts.items()][2] == ("changed", 1)
