"""An output is written whole, and in the place that the user meant."""

import errno
import os

import pytest

from mpverify import InputError
from mpverify.core.files import replacing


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
