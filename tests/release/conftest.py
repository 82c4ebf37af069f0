import json
import runpy
import shutil
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

from .surface import SHIPPED, V1

collect_ignore = ["v1", "v2"]


class Finished(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def document(self):
        assert self.out, self.err
        return json.loads(self.out)

    @property
    def results(self):
        return {result["id"]: result for result in self.document["results"]}

    @property
    def verdicts(self):
        return {id: result["verdict"] for id, result in self.results.items()}


@pytest.fixture
def release():
    """Whose files a test opens, unless it or its module says otherwise."""
    return V1


@pytest.fixture
def project(release, tmp_path, monkeypatch):
    """A copy of the released files as the working folder, with today's family .req files beside the user's parts."""
    folder = Path(shutil.copytree(release, tmp_path / "project"))
    shutil.copytree(SHIPPED / "family", folder / "own_parts" / "family")
    monkeypatch.chdir(folder)
    return folder


@pytest.fixture
def cli(project, monkeypatch, capsys):
    """`python -m mpverify`, in this process and in the project. The words of `line` come before `arguments`."""

    def run(line, *arguments):
        monkeypatch.setattr(sys, "argv", ["mpverify", *line.split(), *arguments])
        with pytest.raises(SystemExit) as stop:
            runpy.run_module("mpverify", run_name="__main__")
        return Finished(stop.value.code or 0, *capsys.readouterr())

    return run
