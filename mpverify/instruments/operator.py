"""The person at the bench, who stands in for any instrument that it lacks. Waiting is theirs too."""

import time
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping

from mpverify.instruments.lines import Drive
from mpverify.instruments.wiring import Terminal


class OperatorLeft(Exception):
    """A prompt was not answered."""


class Operator(ABC):
    """Whoever answers the runner's prompts. Each comes as data, and in the `words` that a person would be given."""

    @abstractmethod
    def set_up(self, board: Mapping[str, float], leads: Collection[tuple[str, Terminal]], words: str) -> None:
        """With the power off, give the board these values, and have just these leads in place."""

    @abstractmethod
    def load(self, lot: int, unit: int, serial: str) -> str:
        """Put a unit in the socket, and give its serial number. `serial` is that, if it has been in before."""

    @abstractmethod
    def set(self, control: str, drive: Drive, words: str) -> None:
        """Set a source or the temperature."""

    @abstractmethod
    def connect(self, signal: str, terminal: Terminal, joined: bool, words: str) -> None:
        """Move a lead; or, if `terminal` is the hand, work the switch that `signal` names."""

    @abstractmethod
    def read(self, signal: str, unit: str, aperture: float, words: str) -> float:
        """Read a signal's mean over `aperture` seconds with a meter, in its base unit."""

    @abstractmethod
    def perform(self, words: str, unit: str) -> tuple[float, float] | bool | None:
        """Do a test by hand. Give the least and the most that its reading can be, whether its rule held, or nothing."""

    @abstractmethod
    def tell(self, words: str) -> None:
        """Something that needs no answer."""

    def interrupt(self) -> None:  # noqa: B027
        """The run has been told to stop, and the bench is about to be made safe."""

    def wait(self, seconds: float) -> None:
        """Let a step of the plan run its time."""
        time.sleep(seconds)

    def pause(self, seconds: float) -> None:
        """Give an instrument time, or let the board drain."""
        time.sleep(seconds)
