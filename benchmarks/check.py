"""The command line's speed and memory, each beside a peer that is run in the same way.

The peer of `check` is the last release, taken from this clone's history. The peer of the quick commands is Python
importing numpy. Linux or macOS only.
"""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from tabulate import tabulate

HEADLINE = "when LEDx>5.5V for 1.6ms then string off"
LAST_RELEASE = "efe5e1b"
CLONE = Path(__file__).resolve().parents[1]


class Cost(NamedTuple):
    seconds: float
    cpu: float
    megabytes: float
    """Of the largest process."""
    output: str


def cost(*arguments: str, repeats: int = 3, folder: str = ".") -> Cost:
    """The quickest of some runs of Python, which finds its modules in `folder` first."""
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join([folder, os.environ.get("PYTHONPATH", "")])}

    def once() -> Cost:
        started = time.perf_counter()
        with subprocess.Popen(
            [sys.executable, *arguments], stdout=subprocess.PIPE, text=True, env=environment
        ) as process:
            assert process.stdout
            output = process.stdout.read()
            usage = os.wait4(process.pid, 0)[2]
        megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
        return Cost(time.perf_counter() - started, usage.ru_utime + usage.ru_stime, megabytes, output)

    return min(once() for _ in range(repeats))


def mpverify(*arguments: str, repeats: int = 3, folder: str = ".") -> Cost:
    return cost("-m", "mpverify", *arguments, repeats=repeats, folder=folder)


def row(work: str, ours: Cost, peer: str, theirs: Cost) -> list[object]:
    return [work, ours.seconds, ours.cpu / ours.seconds, round(ours.megabytes), peer, ours.seconds / theirs.seconds]


def checking(work: str, *arguments: str, repeats: int = 3) -> list[list[object]]:
    """The whole command; and then its processor time, in all and for one run."""
    ours = mpverify("check", *arguments, "--format", "json", "--no-cache", repeats=repeats)
    theirs = mpverify("check", *arguments, "--format", "json", repeats=repeats, folder="released")
    runs, earlier = (sum(result["runs"] for result in json.loads(each.output)["results"]) for each in (ours, theirs))
    in_all = ["  its processor time", ours.cpu, None, None, "the last release's", ours.cpu / theirs.cpu]
    each_run = [f"  each of its {runs:,} runs", ours.cpu / runs, None, None, f"each of {earlier:,}"]
    return [row(work, ours, "the last release", theirs), in_all, [*each_run, ours.cpu / runs / (theirs.cpu / earlier)]]


def rules(count: int, milliseconds: int) -> Cost:
    """Distinct rules on a dimmed board, where the simulator cannot skip ahead."""
    setup = "at PWMI.frequency = 1kHz, PWMI.duty = 50%"
    lines = [f"req R{n} {setup}: when VIN > {6 + n / 100}V for {milliseconds}ms then VOUT < 45V" for n in range(count)]
    Path("many.req").write_text("\n".join(["use MP3388", *lines]), encoding="utf-8")
    return mpverify("check", "many.req", "--no-cache", "--jobs", "1", repeats=1)


def watching() -> Cost:
    """From saving a changed rule to its verdict."""
    spec = Path("watched.req")
    spec.write_text("use MP3388\nalways VOUT < 40V\n", encoding="utf-8")
    command = [sys.executable, "-m", "mpverify", "check", "--watch", spec.name]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as process:
        assert process.stderr
        process.stderr.readline()
        started = time.perf_counter()
        spec.write_text(f"use MP3388\n{HEADLINE}\n", encoding="utf-8")
        process.stderr.readline()
        process.kill()
    return Cost(time.perf_counter() - started, 0, 0, "")


def main() -> None:
    archive = subprocess.check_output(["git", "-C", CLONE, "archive", LAST_RELEASE])
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall("released")
    for folder in (".", "released"):  # so that the simulators have been compiled
        mpverify("check", "MP3388", "--only", "V_CC", repeats=1, folder=folder)
    numpy = cost("-c", "import numpy")
    quick = (["--help"], ["lint", "MP3388"], ["show", "MP3388"], ["lint"])
    few, many, longer = rules(4, 20), rules(40, 20), rules(4, 200)
    rows = [
        *checking("check, five parts", repeats=1),
        *checking("check, one --rule", "MP3388", "--rule", HEADLINE),
        row("check --watch, one edit", watching(), "import numpy", numpy),
        *(row(" ".join(words), mpverify(*words), "import numpy", numpy) for words in quick),
        row("40 rules", many, "4 rules", few),
        row("4 rules of 200 ms", longer, "4 rules of 20 ms", few),
    ]
    print(tabulate(rows, ["work", "seconds", "cores busy", "MB", "peer", "times the peer"], floatfmt=".3g"))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        main()
