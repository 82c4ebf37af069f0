"""An output is written whole, and in the place that the user meant."""

import errno
import os
import sys
from pathlib import Path

import pytest

from mpverify import InputError
from mpverify.core.files import replacing, write_text


def test_a_full_disk_keeps_the_old_file(folder):
    report = folder / "report.md"
    report.write_text("old")
    with (
        pytest.raises(InputError, match=r"report\.md: error: cannot write the file: No space"),
        replacing(report) as new,
    ):
        new.write_text("half")
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
    assert [(path, path.read_text()) for path in folder.iterdir()] == [(report, "old")]


@pytest.mark.skipif(sys.platform == "win32", reason="links and modes differ there")
@pytest.mark.parametrize("mode", [0o600, 0o664, 0o755])
def test_a_link_and_a_mode_survive(folder, mode):
    Path("kept").mkdir()
    Path("kept/report.md").write_text("old")
    Path("kept/report.md").chmod(mode)
    Path("link.md").symlink_to("kept/report.md")
    write_text(Path("link.md"), "new")
    assert Path("link.md").is_symlink() and Path("kept/report.md").read_text() == "new"
    assert Path("kept/report.md").stat().st_mode & 0o777 == mode
