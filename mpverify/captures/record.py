"""One acquisition as the signals of a spec, with what casts doubt on each of them."""

from pathlib import Path

from attrs import define, field

from mpverify.captures.conditioning import Sliced
from mpverify.core.trace import Signal, Trace


@define
class Record:
    """One acquisition, from one file or from a file for each channel."""

    paths: list[Path]
    signals: dict[str, Signal]
    settings: dict[str, float] = field(factory=dict)
    """From constant columns that are named like a setting, such as `PWMI.duty`."""
    plain: dict[str, Signal] = field(factory=dict)
    """The signals that were given hysteresis, without it: it would bias a mean."""
    sliced: dict[str, Sliced] = field(factory=dict)
    """The logic signals that came from a threshold."""
    unknown: dict[str, str] = field(factory=dict)
    """Why a signal is unknown throughout."""
    off_screen: dict[str, str] = field(factory=dict)
    """Why a signal may be clipped throughout, on either side. Nothing passes on it."""
    flat_inputs: dict[str, str] = field(factory=dict)
    """The same of a pin that the bench drives. It may be a test's condition, but not all that the test reads."""
    twins: dict[str, dict[str, Signal]] = field(factory=dict)
    """For a signal, each channel that was left unmapped though it shows that signal too, such as its envelope."""
    remarks: list[str] = field(factory=list)

    @property
    def name(self) -> str:
        return " + ".join(path.name for path in self.paths)

    def complements(self, other: "Record") -> bool:
        """Whether the two hold different signals over a common time."""
        ours, theirs = Trace.of(self.signals), Trace.of(other.signals)
        return self.signals.keys().isdisjoint(other.signals) and ours.start < theirs.end and theirs.start < ours.end

    def absorb(self, other: "Record") -> None:
        self.paths += other.paths
        self.signals |= other.signals
        self.settings |= other.settings
        self.plain |= other.plain
        self.sliced |= other.sliced
        self.unknown |= other.unknown
        self.off_screen |= other.off_screen
        self.flat_inputs |= other.flat_inputs
        self.twins |= other.twins
        self.remarks += other.remarks
