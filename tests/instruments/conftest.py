"""Benches for the tests. Every instrument is a virtual one, which the test starts on loopback."""

import json
import re
from contextlib import ExitStack
from pathlib import Path

import pytest
from attrs import frozen
from click.testing import CliRunner

from mpverify.checking.rig import Rig
from mpverify.cli import cli
from mpverify.instruments.benchfile import read_bench
from mpverify.instruments.ordinary import ordinary_bench_text
from mpverify.instruments.session import plan_to_run
from mpverify.instruments.template import bench_text
from mpverify.instruments.virtual.rack import VirtualRack
from mpverify.language import load_spec
from mpverify.plans.sheet.stamp import Sampling


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def mpverify():
    """Runs a command line, and gives its result with the JSON that it printed, if any, as `results`."""

    def invoke(*arguments, typed=""):
        done = CliRunner().invoke(cli, [*map(str, arguments)], input=typed, catch_exceptions=False)
        done.document = json.loads(done.stdout) if done.stdout.startswith("{") else {}
        done.results = {each["id"]: each for each in done.document.get("results", ())}
        done.verdicts = {name: each["verdict"] for name, each in done.results.items()}
        return done

    return invoke


@frozen
class Lab:
    """Virtual instruments that are already listening, and a bench file with their addresses."""

    rack: VirtualRack
    arguments: tuple[str, ...]

    @property
    def is_safe(self):
        board = self.rack.board
        with self.rack.lock:
            return not any(output.on for output in board.outputs.values()) and not board.closed

    def events(self, kind):
        lines = Path("kept/journal.jsonl").read_text(encoding="utf-8").splitlines()
        return [event for event in map(json.loads, lines) if event["event"] == kind]


@pytest.fixture
def lab():
    """Starts the instruments for some of MP3388's tests. `edit` changes the bench file before they are wired to it."""
    with ExitStack() as stack:

        def start(*only, edit=lambda text: text, ordinary=False):
            spec, path = load_spec("MP3388"), Path("bench.toml")
            if ordinary:
                text = ordinary_bench_text(spec).replace('"DP832"', '"DP832"\nedge = "1ms"')  # it is waited for
            else:
                text = bench_text(spec, plan_to_run("MP3388", Sampling(only=only, samples=1)), virtual=True)
            text = re.sub(r"\[instruments.stream\][^\[]*?\n\n", "", text)  # it would be polled in real seconds
            text = edit(text.replace('"1s"', '"1ms"'))
            path.write_text(text, encoding="utf-8")
            rack = stack.enter_context(VirtualRack(Rig.of(spec), read_bench(path, spec)))
            for each in rack.bench.instruments.values():
                text = text.replace('address = ""', f'address = "{each.address}"', 1)
                text = text.replace('serial = ""', f'serial = "{each.serial}"', 1)
            path.write_text(text, encoding="utf-8")
            selection = [word for name in only for word in ("--only", name)]
            command = "run MP3388 --bench bench.toml --samples 1 --journal kept --format json"
            return Lab(rack, (*command.split(), *selection))

        yield start
