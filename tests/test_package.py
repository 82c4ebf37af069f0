"""The built wheel works away from the checkout, and leaves nothing in the user's folder."""

import os
import subprocess
import sys
import zipfile

import pytest

from tests.conftest import ROOT


def test_the_wheel(tmp_path):
    builder = pytest.importorskip("hatchling.builders.wheel").WheelBuilder(str(ROOT))
    (wheel,) = builder.build(directory=str(tmp_path), versions=["standard"])
    site, empty = tmp_path / "site", tmp_path / "empty"
    empty.mkdir()
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(site)

    def output(*arguments):
        command, environment = [sys.executable, "-m", "mpverify", *arguments], os.environ | {"PYTHONPATH": str(site)}
        return subprocess.run(command, cwd=empty, env=environment, capture_output=True, encoding="utf-8").stdout

    assert str(site) in output("lint", "MP3388", "--format", "json").replace("\\\\", "\\")
    assert "1 TYPICAL" in output(
        "check", "MP3388", "--rule", "when LEDx>5.5V for 1.6ms then string off", "-o", "r.html"
    )
    assert [path.name for path in empty.iterdir()] == ["r.html"]
    assert "wrote" in output("init", "XY1", "--kind", "supervisor")
