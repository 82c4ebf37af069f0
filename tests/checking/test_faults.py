"""Whatever stops a run, it leaves a clear message, no half-written file and no process."""

import multiprocessing
import os
import signal
import sys
import time
from pathlib import Path

import pytest

from mpverify import InputError
from mpverify.checking.workers import run_tasks
from tests.conftest import run, start

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")


def die_on_two(_shared, task):
    return os._exit(9) if task == 2 else task


def workers_of(process):
    """Waits until it has two."""
    while process.poll() is None:
        children = "".join(path.read_text() + " " for path in Path(f"/proc/{process.pid}/task").glob("*/children"))
        workers = [pid for pid in children.split() if b"spawn_main" in Path(f"/proc/{pid}/cmdline").read_bytes()]
        if len(workers) == 2:
            return workers
        time.sleep(0.02)
    raise AssertionError(process.stderr.read())


def running(pid):
    try:
        return Path(f"/proc/{pid}/cmdline").read_bytes() != b""
    except OSError:
        return False


def test_a_dead_worker_is_an_error_and_not_a_short_table():
    with pytest.raises(InputError, match="a worker process died"):
        run_tasks(die_on_two, None, range(6), jobs=2)
    assert multiprocessing.active_children() == []


@linux_only
@pytest.mark.parametrize("delay", [0, 2])
def test_ctrl_c(folder, delay):
    with start(
        "check", "MP3388", "--jobs", 2, "--examples", 500, "-o", "report.html", start_new_session=True
    ) as process:
        workers = workers_of(process)
        time.sleep(delay)
        os.killpg(process.pid, signal.SIGINT)
        _, errors = process.communicate(timeout=60)
    assert (process.returncode, errors.strip()) == (130, "interrupted: nothing was half written")
    assert not any(map(running, workers))
    assert list(folder.iterdir()) == []


@linux_only
def test_workers_end_with_a_killed_parent(folder):
    with start("check", "MP3388", "--jobs", 2, "--examples", 500) as process:
        workers = workers_of(process)
        process.kill()
        process.communicate(timeout=60)  # the pipes close when the last process that holds them has gone
    assert not any(map(running, workers))


def test_results_are_printed_although_the_report_cannot_be_written(folder):
    (folder / "file").touch()
    done = run("check", "MP3388", "--only", "V_CC", "-o", "file/report.md")
    assert done.exit_code == 2
    assert "1 PASS" in done.stdout
    assert "cannot write the file" in done.stderr
