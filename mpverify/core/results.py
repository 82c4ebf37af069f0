"""The one record that every table, report and exit status is made from."""

from collections.abc import Iterable
from enum import StrEnum
from typing import Final, Literal, TypeAlias

from attrs import evolve, field, frozen

SCHEMA: Final = 1

Evidence: TypeAlias = Literal["model", "bench"]


class Verdict(StrEnum):
    """What a test found, listed from the most alarming to the least."""

    FAIL = "FAIL"
    INCONCLUSIVE = "INCONCLUSIVE"
    VACUOUS = "VACUOUS"
    TYPICAL = "TYPICAL"
    UNTESTED = "UNTESTED"
    PASS = "PASS"

    @property
    def rank(self) -> int:
        return list(Verdict).index(self)


@frozen
class Quantity:
    """A value with its unit."""

    value: float
    unit: str
    """A base unit's symbol, or `%` for a ratio."""


@frozen
class Series:
    """One signal of a waveform, thinned to a few hundred points that keep its peaks. None is a gap."""

    name: str
    unit: str
    times: tuple[float, ...]
    values: tuple[float | None, ...]
    thresholds: tuple[float, ...] = ()


@frozen
class Waveform:
    """The signals around a failure or a test, ready to draw."""

    series: tuple[Series, ...]
    marks: tuple[tuple[str, float], ...] = ()
    """Instants to draw, such as the trigger and the deadline."""


@frozen
class Counterexample:
    """A failing run of the model, in bench words."""

    die: str
    string: int | None
    steps: tuple[str, ...]
    expected: str
    seen: str
    replay: str
    """The command that runs it again."""


@frozen
class Breach:
    """Controls that a passing test held at their defaults, and that break the requirement when they move."""

    controls: tuple[str, ...]
    seen: str
    replay: str


@frozen
class Readings:
    """What was measured for a limit row."""

    count: int
    mean: float
    lowest: float
    highest: float
    sigma: float | None = None
    cpk: float | None = None
    cpk_interval: tuple[float, float] | None = None
    """At 95 % confidence."""
    missing: int = 0
    resolution: float | None = None


@frozen(kw_only=True)
class Result:
    """The verdict on one requirement, limit row or design rule, over all strings."""

    part: str
    id: str
    verdict: Verdict
    evidence: Evidence
    at: float | None = None
    """The first instant of failure, in seconds."""
    message: str = ""
    kind: Literal["rule", "limit", "design"] = "rule"
    title: str = ""
    source: str = ""
    statement: str = ""
    """The rule as written, or how the row is measured."""
    meaning: str = ""
    """The same in plain English, with its limits filled in."""
    conditions: str = ""
    min: float | None = None
    typ: float | None = None
    max: float | None = None
    unit: str = ""
    readings: Readings | None = None
    margin: Quantity | None = None
    """The worst seen; negative is outside."""
    corner: str = ""
    """Where the worst margin was seen."""
    triggers: int = 0
    cut_off: int = 0
    strings: tuple[int, ...] = ()
    """Those that were exercised."""
    strings_in_use: tuple[int, ...] = ()
    """Those that the requirement speaks of, if it is judged string by string."""
    runs: int = 0
    assumptions: tuple[str, ...] = ()
    unconfirmed: tuple[str, ...] = ()
    """Test conditions that a capture could not confirm."""
    notes: tuple[str, ...] = ()
    """What the lab wrote beside its readings."""
    counterexample: Counterexample | None = None
    waveform: Waveform | None = None
    varied: tuple[str, ...] | None = None
    """The controls that moved on the model; none if the board was only watched at rest. Not known of the bench."""
    broken_by: tuple[Breach, ...] | None = None
    """None unless the held controls were explored."""
    fingerprint: str = ""
    """A digest of the requirement's meaning, by which results from two versions of a spec are compared."""


@frozen
class Note:
    """An assumption, or a contradiction in a datasheet."""

    part: str
    id: str
    text: str


@frozen(kw_only=True)
class Provenance:
    """Where one part's results came from."""

    part: str
    evidence: Evidence
    fingerprint: str
    spec: str = ""
    """The name of the spec's own file."""
    simulated: bool = False
    """Bench evidence that says it was not measured on silicon."""
    versions: dict[str, str] = field(factory=dict)
    model: str | None = None
    seed: int | None = None
    inputs: dict[str, str] = field(factory=dict)
    """Each file's name, and its SHA-256."""
    remarks: tuple[str, ...] = ()
    """What shaped the verdicts: the decision rule, filters, mappings, warnings about the files."""
    not_selected: tuple[str, ...] = ()
    """Requirements of the spec that this run was told to leave out."""
    circuit: dict[str, str] = field(factory=dict)
    """The board's values and the default conditions."""
    strict: bool = False
    """A TYPICAL counts as a failure."""


@frozen
class Run:
    """Results, with everything that a reader needs to weigh them."""

    results: tuple[Result, ...]
    assumptions: tuple[Note, ...] = ()
    contradictions: tuple[Note, ...] = ()
    provenance: tuple[Provenance, ...] = ()

    @classmethod
    def merged(cls, runs: Iterable["Run"]) -> "Run":
        runs = tuple(runs)
        return cls(
            tuple(result for run in runs for result in run.results),
            tuple(dict.fromkeys(note for run in runs for note in run.assumptions)),
            tuple(dict.fromkeys(note for run in runs for note in run.contradictions)),
            tuple(origin for run in runs for origin in run.provenance),
        )

    def strictly(self) -> "Run":
        """The same results, with a TYPICAL counted as a failure by the exit status and by every report."""
        return evolve(self, provenance=tuple(evolve(origin, strict=True) for origin in self.provenance))

    def exit_status(self, *, strict: bool = False) -> int:
        """0 nothing failed; 1 something did; 3 nothing failed, but something is unsettled or nothing was tested."""
        verdicts = {result.verdict for result in self.results}
        strict |= any(origin.strict for origin in self.provenance)
        if Verdict.FAIL in verdicts or (strict and Verdict.TYPICAL in verdicts):
            return 1
        if verdicts & {Verdict.VACUOUS, Verdict.INCONCLUSIVE} or verdicts <= {Verdict.UNTESTED}:
            return 3
        return 0
