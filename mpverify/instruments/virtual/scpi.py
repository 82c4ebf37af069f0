"""An instrument that takes SCPI on a loopback socket: the parser, the error queue and the server."""

import re
import socket
import struct
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping
from contextlib import suppress
from enum import Enum
from functools import cache
from typing import Any, ClassVar, Final, NamedTuple, TypeVar, cast

from mpverify.core.diagnostics import InputError
from mpverify.instruments.station import VIRTUAL_FIRMWARE
from mpverify.instruments.virtual.backplane import Backplane
from mpverify.instruments.wiring import ListedInstrument, Terminal

LOOPBACK: Final = "127.0.0.1"

OUT_OF_RANGE: Final = (-222, "Data out of range")
CONFLICT: Final = (-221, "Settings conflict")

_BLOCK: Final = re.compile(rb",\s*#([1-9])|,LENGTH,(\d+)B,WAVEDATA,")
"""The start of binary data: with the number of digits in its length, or as Siglent writes it, with the length."""
_CHANNELS: Final = re.compile(r",?\s*\(@([\d,\s]+)\)\s*$")
_Handler = TypeVar("_Handler", bound=Callable[..., Any])


class Refused(Exception):
    """A command that goes in the error queue, with its SCPI code and text."""


class Mishap(Enum):
    """What can be made to go wrong with a message, to see a client cope."""

    DROP = "the connection is reset"
    STALL = "neither it nor any later one on that connection is answered"


class Message(NamedTuple):
    channel: int
    """From the header's suffix or the channel list; 1 if there is neither."""
    text: str
    block: bytes = b""

    @property
    def numbers(self) -> list[float]:
        try:
            return [float(word) for word in self.text.split(",")]
        except ValueError:
            raise Refused(-104, "Data type error") from None


def command(pattern: str) -> Callable[[_Handler], _Handler]:
    """Marks a method as the handler of a header, written as in a manual: `[SOURce#]:VOLTage[:LEVel]?`."""

    def marked(handler: _Handler) -> _Handler:
        handler.pattern = pattern  # type: ignore[attr-defined]
        return handler

    return marked


@cache
def _expression(pattern: str) -> re.Pattern[str]:
    nodes = []
    for optional, short, rest, suffix in re.findall(r"(\[?):?([A-Z*%_\d]+)([a-z]*)(#?)\]?", pattern):
        node = f":{re.escape(short)}(?:{rest.upper()})?" + r"(\d*)" * bool(suffix)
        nodes.append(f"(?:{node})?" if optional else node)
    return re.compile("".join(nodes) + r"\?" * pattern.endswith("?"))


@cache
def _look_up(kind: Any, header: str) -> tuple[str, Any, int] | None:
    """The pattern that a header matches, its handler if it has one, and the header's suffix."""
    handlers = {each.pattern: each for name in dir(kind) if hasattr(each := getattr(kind, name), "pattern")}
    for pattern in (*handlers, *kind.settings, *(f"{setting}?" for setting in kind.settings)):
        if match := _expression(pattern).fullmatch(header):
            return pattern, handlers.get(pattern), int(next(filter(None, match.groups()), 1))
    return None


class VirtualInstrument(ABC):
    """A header is a method marked with `command`, or one of `settings`, which are stored and read back."""

    settings: ClassVar[Mapping[str, str]] = {}
    """Each with its value after `*RST`."""

    def __init__(self, backplane: Backplane, listed: ListedInstrument) -> None:
        self.backplane, self.board, self.listed = backplane, backplane.board, listed
        self.queue: list[tuple[int, str]] = []
        self.mishap: Callable[[str], Mishap | None] = lambda _line: None
        self._values: dict[tuple[str, int], str] = {}
        self._names = {re.sub(r"[a-z#]|\[.*?\]", "", pattern).strip(":"): pattern for pattern in self.settings}
        self._listener = socket.create_server((LOOPBACK, 0))
        self._clients: set[socket.socket] = set()
        self.address = f"TCPIP::{LOOPBACK}::{self._listener.getsockname()[1]}::SOCKET"
        self.reset(Message(1, ""))
        threading.Thread(target=self._accept, daemon=True).start()

    @property
    @abstractmethod
    def maker_and_model(self) -> str:
        """The first two fields of its answer to `*IDN?`. A subclass gives it as a plain attribute."""

    def terminal(self, channel: int) -> Terminal:
        return Terminal(self.listed.name, channel)

    def has_channel(self, channel: int) -> bool:
        return not self.listed.channels or 1 <= channel <= self.listed.channels

    def get(self, name: str, channel: int = 1) -> str:
        """A setting, by the short form of the nodes that it cannot do without."""
        return self._values.get((self._names[name], channel), self.settings[self._names[name]])

    def number(self, name: str, channel: int = 1) -> float:
        return Message(channel, self.get(name, channel)).numbers[0]

    def put(self, name: str, channel: int, value: object) -> None:
        self._values[self._names[name], channel] = str(value)

    def vet(self, name: str, message: Message) -> str:
        """What a setting becomes when it is written. Raises `Refused`."""
        return message.text

    def update(self) -> None:  # noqa: B027
        """Put the settings into effect, once a whole message has been taken."""

    def abandoned(self) -> None:  # noqa: B027
        """The last client has gone."""

    @command("*IDN?")
    def identify(self, _: Message) -> str:
        return f"{self.maker_and_model},{self.listed.serial},{VIRTUAL_FIRMWARE}"

    @command("*RST")
    def reset(self, _: Message) -> None:
        self._values.clear()

    @command("*CLS")
    def clear(self, _: Message) -> None:
        self.queue.clear()

    @command("*OPC?")
    def complete(self, _: Message) -> str:
        return "1"

    @command("*WAI")  # noqa: B027
    def wait(self, _: Message) -> None:
        """Every command is complete before the next is read."""

    @command("SYSTem:ERRor[:NEXT]?")
    def next_error(self, _: Message) -> str:
        return '{:+d},"{}"'.format(*(self.queue.pop(0) if self.queue else (0, "No error")))

    def take(self, line: str, block: bytes = b"") -> bytes:
        """Carry out one message, and give its answer."""
        answers, wrote = [], False
        for part in filter(None, map(str.strip, line.split(";"))):
            try:
                answers += self._carry_out(part, block)
                wrote |= "?" not in part[:60]
            except Refused as refusal:
                self.queue.append(refusal.args)
            except InputError as problem:
                self.queue.append(model_error(problem))
        if wrote:
            self.update()
        return b";".join(answers) + b"\n" if answers else b""

    def _carry_out(self, part: str, block: bytes) -> list[bytes]:
        header, _, text = part.partition(" ")
        if not (found := _look_up(cast(Hashable, type(self)), ":" + header.upper().removeprefix(":"))):
            raise Refused(-113, "Undefined header")
        (pattern, handler, suffix), listed = found, _CHANNELS.search(text, max(0, text.rfind("(@") - 3))
        text = (text[: listed.start()] if listed else text).strip()
        answers = []
        for channel in map(int, listed[1].split(",")) if listed else (suffix,):
            if not self.has_channel(channel):
                raise Refused(-114, "Header suffix out of range")
            if handler:
                answers.append(handler(self, Message(channel, text, block)))
            elif pattern.endswith("?"):
                answers.append(self._values.get((pattern[:-1], channel), self.settings[pattern[:-1]]))
            else:
                name = next(name for name, own in self._names.items() if own == pattern)
                word = {"ON": "1", "OFF": "0"}.get(text.upper(), text.upper().strip("\"'"))
                self.put(name, channel, self.vet(name, Message(channel, word)))
        given = [each if isinstance(each, bytes) else str(each).encode() for each in answers if each is not None]
        return [b",".join(given)] if given else []

    def _accept(self) -> None:
        with suppress(OSError):
            while True:
                self._clients.add(client := self._listener.accept()[0])
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                threading.Thread(target=self._serve, args=(client,), daemon=True).start()

    def _serve(self, client: socket.socket) -> None:
        stalled = False
        with suppress(OSError), client, client.makefile("rb") as stream:
            while data := stream.readline():
                if hasattr(socket, "TCP_QUICKACK"):  # or a client's next write waits 40 ms for this one's receipt
                    client.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
                block = b""
                if mark := _BLOCK.search(data, 0, 80):
                    start = mark.end() + int(mark[1] or 0)
                    end = start + int(mark[2] or data[mark.end() : start])
                    data, block = data[: mark.start()], (data + stream.read(max(0, end + 1 - len(data))))[start:end]
                line = data.decode("ascii", "replace").strip()
                mishap = self.mishap(line)
                if mishap is Mishap.DROP:
                    client.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
                    break
                if not (stalled := stalled or mishap is Mishap.STALL):
                    with self.backplane.lock:
                        answer = self.take(line, block)
                    client.sendall(answer)
        with self.backplane.lock:
            self._clients.discard(client)
            if not self._clients:
                self.abandoned()

    def stop(self) -> None:
        for each in (self._listener, *self._clients):
            with suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)
        self._listener.close()


def model_error(problem: InputError) -> tuple[int, str]:
    """An entry of the error queue, for something that the model on the board refuses."""
    return -300, f"Device error; the model says: {problem.diagnostics[0].message}"


def as_block(data: bytes) -> bytes:
    return f"#{len(str(len(data)))}{len(data)}".encode() + data
