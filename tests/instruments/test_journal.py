"""The journal loses no line, and takes none on trust."""

import pytest

from mpverify.core.diagnostics import InputError
from mpverify.instruments.journal import RunJournal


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
