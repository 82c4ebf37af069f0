"""Independent tasks on several cores, leaving no process behind whatever happens."""

import gc
import multiprocessing
import os
import pickle
import signal
import sys
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing, contextmanager
from multiprocessing.connection import wait
from typing import Any, Final, TypeVar

from mpverify.core.diagnostics import error
from mpverify.core.interrupts import uninterrupted
from mpverify.model.kernel.cache import load_kernel

Shared = TypeVar("Shared")
Task = TypeVar("Task")
Answer = TypeVar("Answer")
Progress = Callable[[int, int], None]

_MOST_ON_WINDOWS: Final = 61
"""`ProcessPoolExecutor` refuses more there."""

_shared: Any = None


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def collect_rarely() -> None:
    """For a process of our own. Its specs and libraries stay, and a search makes many small objects but few cycles."""
    gc.freeze()
    gc.set_threshold(50_000, 20, 100)


def run_tasks(
    work: Callable[[Shared, Task], Answer],
    shared: Shared,
    tasks: Sequence[Task],
    jobs: int,
    progress: Progress | None = None,
) -> list[Answer]:
    """`work(shared, task)` for each task, in order. `shared` is sent to each process once."""
    report = progress or (lambda _done, _total: None)
    report(0, len(tasks))
    answers: dict[int, Answer] = {}
    with closing(as_answered(work, shared, tasks, jobs)) as coming:
        for number, answer in coming:
            answers[number] = answer
            report(len(answers), len(tasks))
    return [answers[number] for number in range(len(tasks))]


def as_answered(
    work: Callable[[Shared, Task], Answer], shared: Shared, tasks: Sequence[Task], jobs: int
) -> Generator[tuple[int, Answer], None, None]:
    """The number of each task and its answer, as soon as it is there. Closing the generator ends the processes."""
    jobs = min(jobs, len(tasks), _MOST_ON_WINDOWS if sys.platform == "win32" else jobs)
    if jobs <= 1:
        yield from enumerate(work(shared, task) for task in tasks)
        return

    load_kernel()  # compiled once, here, and not by every worker
    before = set(multiprocessing.active_children())
    parcel = pickle.dumps(shared)  # as bytes, so that no worker keeps the next waiting while it imports
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _start, (parcel,))
    try:
        with uninterrupted(), _children_deaf():  # a half-started worker would print a traceback
            numbers = {pool.submit(_do, work, task): number for number, task in enumerate(tasks)}
        for future in as_completed(numbers):
            yield numbers[future], future.result()
    except BrokenProcessPool:
        message = "a worker process died, so there are no results"
        raise error("worker-died", message, help="it may have run out of memory: try --jobs 1") from None
    finally:
        for child in set(multiprocessing.active_children()) - before:
            child.kill()
        pool.shutdown(cancel_futures=True)


@contextmanager
def _children_deaf() -> Iterator[None]:
    """Processes started meanwhile do not hear Ctrl-C, which they cannot yet ignore. This one may, on another thread."""
    if sys.platform == "win32":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _start(parcel: bytes) -> None:
    global _shared
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent hears Ctrl-C, and ends its workers
    threading.Thread(target=_follow_parent, daemon=True).start()
    _shared = pickle.loads(parcel)
    collect_rarely()


def _follow_parent() -> None:
    if parent := multiprocessing.parent_process():
        wait([parent.sentinel])
        os._exit(1)


def _do(work: Callable[[Any, Task], Answer], task: Task) -> Answer:
    return work(_shared, task)
