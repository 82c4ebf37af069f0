"""What a terminal shows while `check` works: the latest results, and a bar with the time left."""

import sys
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Final

from mpverify.core.results import Result, Verdict

if TYPE_CHECKING:
    from mpverify.checking.targets import Listener

_LINES: Final = 6
"""So many of the latest results are shown, and as many of the latest that need attention."""


@contextmanager
def live_results() -> Iterator["Listener"]:
    """A listener for `check`. It draws on stderr if that is a terminal, and leaves nothing behind."""
    if not sys.stderr.isatty():
        yield lambda _done, _total, _result: None
        return
    from rich.console import Console, Group
    from rich.live import Live
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn
    from rich.text import Text

    bar = Progress("checking", BarColumn(), MofNCompleteColumn(), TimeRemainingColumn(), "left")
    task = bar.add_task("", total=None)
    alarming, latest = deque[Text](maxlen=_LINES), deque[Text](maxlen=_LINES)

    def listen(done: int, total: int, result: Result | None) -> None:
        bar.update(task, completed=done, total=total)
        if result:
            is_calm = result.verdict in (Verdict.PASS, Verdict.UNTESTED)
            line = f"{result.verdict:<13}{result.part}  {result.id}  {result.title or result.statement}"
            text = Text(line, "" if is_calm else "bold", no_wrap=True, overflow="ellipsis")
            (latest if is_calm else alarming).append(text)
        live.update(Group(bar, *alarming, *latest))

    with Live(bar, console=Console(stderr=True), transient=True) as live:
        yield listen
