"""The operator at a terminal. Prompts go to stderr, so that stdout stays the report."""

import math
import sys
import time
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import Final

import click

from mpverify.core.units import parse_quantity
from mpverify.instruments.lines import Drive
from mpverify.instruments.operator import Operator, OperatorLeft
from mpverify.instruments.wiring import Terminal
from mpverify.render.text import one_line, printable

_QUIET: Final = 5.0
"""The seconds between two lines of progress, where stderr is no terminal."""


class TerminalOperator(Operator):
    """Asks a person on stdin and stderr, and keeps a line of progress under the prompts."""

    def __init__(self) -> None:
        self._showing, self._shown_at = False, -math.inf

    def progress(self, done: int, total: int, doing: str) -> None:
        line = f"run {done + 1} of {total}, {one_line(doing)[:50]}"
        if sys.stderr.isatty():
            click.echo(f"\r{line:<78}", err=True, nl=False)
            self._showing = True
        elif time.monotonic() - self._shown_at > _QUIET:
            click.echo(line, err=True)
            self._shown_at = time.monotonic()

    @contextmanager
    def showing_progress(self) -> Iterator[Callable[[int, int, str], None]]:
        try:
            yield self.progress
        finally:
            self._clear()

    def set_up(self, board: Mapping[str, float], leads: Collection[tuple[str, Terminal]], words: str) -> None:
        numbered = (f"  {number}. {line}" for number, line in enumerate(words.split("\n"), 1))
        self.tell("\n".join(["The power is off. Change the set-up:", *numbered]))
        self._ask("Then press Enter.")

    def load(self, lot: int, unit: int, serial: str) -> str:
        if serial:
            self._do(f"Put unit {serial} of lot {lot} in the socket.")
            return serial
        return (
            one_line(self._ask(f"Put unit {unit} of lot {lot} in the socket. Its serial number [U{unit}]:"))
            or f"U{unit}"
        )

    def set(self, control: str, drive: Drive, words: str) -> None:
        self._do(words)

    def connect(self, signal: str, terminal: Terminal, joined: bool, words: str) -> None:
        self._do(words)

    def read(self, signal: str, unit: str, aperture: float, words: str) -> float:
        while (value := _number(self._ask(f"{words} The reading, in {unit}:"), unit)) is None:
            self.tell(f"Write one number with its unit, such as 1.2 m{unit}.")
        return value

    def perform(self, words: str, unit: str) -> tuple[float, float] | bool | None:
        self.tell(words)
        wanted = f"The reading, with its unit ({unit}), or a bound after > or <" if unit else "Write pass or fail"
        while answer := self._ask(f"{wanted}; or nothing, to leave it for later:"):
            if not unit and answer.casefold() in ("pass", "fail"):
                return answer.casefold() == "pass"
            if unit and (value := _number(answer.lstrip("<>"), unit)) is not None:
                return -math.inf if answer[0] == "<" else value, math.inf if answer[0] == ">" else value
        return None

    def tell(self, words: str) -> None:
        self._clear()
        click.echo("\n".join(map(printable, words.split("\n"))), err=True)

    def _do(self, words: str) -> None:
        self._ask(f"{words} Then press Enter.")

    def _ask(self, words: str) -> str:
        self._clear()
        click.echo(f"{printable(words)} ", err=True, nl=False)
        line = sys.stdin.readline()
        if not sys.stdin.isatty():
            click.echo(err=True)
        if not line:
            raise OperatorLeft(f"nobody answered the prompt `{words}`")
        return line.strip()

    def _clear(self) -> None:
        if self._showing:
            click.echo(f"\r{'':78}\r", err=True, nl=False)
        self._showing = False


def _number(text: str, unit: str) -> float | None:
    """A typed reading in `unit`. A bare number other than 0 is refused: it could be amperes or microamperes."""
    quantity = parse_quantity(text.strip())
    return quantity[0] if quantity and ((quantity[1].unit or "%") == unit or not quantity[0]) else None
