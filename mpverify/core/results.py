"""The one record that every table, report and exit status is made from."""

from collections.abc import Iterable
from enum import StrEnum
from typing import Final, Literal, TypeAlias

from attrs import evolve, field, fields, frozen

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
        """The verdict's place in order of alarm: 0 for FAIL."""
        return list(Verdict).index(self)


class Basis(StrEnum):
    """Whose figures decide a verdict. `language.basis` works it out."""

    DATASHEET = "datasheet"
    """Every figure is the datasheet's, and the test was within the datasheet's conditions."""
    ASSUMED = "assumed"
    OUTSIDE = "outside"
    """The figures are the datasheet's, and the test was beyond the conditions for which it gives them."""
    USER = "user"
    """A requirement added after `use` or with --rule, or one in a file with no part."""

    @property
    def binds(self) -> bool:
        """Whether a failure is non-compliance."""
        return self in (Basis.DATASHEET, Basis.USER)


class Cause(StrEnum):
    """Why a rule failed on the model."""

    TRIGGER_WITHDRAWN = "trigger withdrawn"
    ANOTHER_PROTECTION = "another protection"
    EARLIER_FAULT = "earlier fault latched"
    NO_TIME = "no time to react"
    THRESHOLD_BAND = "threshold is a band"
    DOES_NOT_STAY = "reaches but does not stay"
    OTHER = "other"


class Shortfall(StrEnum):
    """How far the chip fell short of a rule that failed on the bench. It matters where a figure is only assumed."""

    ABSENT = "absent"
    """The stated behaviour did not happen, so no looser assumption would cure the failure."""
    MARGINAL = "marginal"
    """The behaviour happened, but late, or short of an assumed level. A looser assumption would cure the failure."""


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
class LoggedReading:
    """One reading or observation on the bench: a filled row of a results sheet, or one attempt of a run.

    Its test is the `Result` whose `log` holds it. Leave out what is not known.
    """

    verdict: Verdict
    """Of this reading alone. `UNTESTED` if its row has no limit."""
    value: float | None = None
    """In the result's `unit`. None for a pass or fail that was only observed, and for a mere bound."""
    unit: str = ""
    """The device under test, by its serial number."""
    lot: str = ""
    corner: str = ""
    """The conditions that it was taken at, as a sheet's Corner column has them: `VIN=25V TJ=125degC`."""
    temperature: float | None = None
    """In °C, if it was read or set apart from `corner`. Otherwise `with_basis` takes it from there."""
    string: int | None = None
    uncertainty: float | None = None
    taken: str = ""
    """The date, or the date and time, in ISO 8601."""
    operator: str = ""
    """Who took it, if the record says so for each reading."""
    source: str = ""
    """Where it can be found: a sheet's cell, or a capture by its name in `Provenance.inputs`."""
    note: str = ""
    """Such as `> 5 V` for a bound, or `attempt 2`."""
    shortfall: Shortfall | None = None
    """Of a failure, if the record shows it."""
    superseded: bool = False
    """It was taken for another version of the requirement, and a newer reading has taken its place."""
    basis: Basis | None = None
    """Filled in by `with_basis`, from `corner` and `temperature`."""
    supply: float | None = None
    """The main supply in volts. Filled in by `with_basis`, from `corner`."""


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
    version: str = ""
    """The fingerprint of its whole spec. `Run.merged` fills it in where results of several versions meet."""
    log: tuple[LoggedReading, ...] = ()
    """Every reading and observation behind a bench verdict, in the order of the record."""
    plain_test: bool | None = None
    """Of a failure on the model: whether one clean step from rest passes. None if that was not tried."""
    cause: Cause | None = None
    rewrite: str | None = None
    """Of a FAIL or a TYPICAL: a statement for `--rule` that passes the same search."""
    gives_up: str = ""
    """What the rule claims and its `rewrite` does not."""
    proved: bool = False
    """The PASS is a proof, for every die and every sequence within its scope."""
    proof: tuple[str, ...] = ()
    """The facts about the plant that the proof rests on, or else why the rule was not proved."""
    shortfall: Shortfall | None = None
    """Of a failure on the bench that rests on an assumption. `with_basis` works it out from the `log`."""
    missing: int = 0
    """How many readings or observations the plan asks for and the record lacks."""
    omitted: bool = False
    """The plan left it out on purpose."""
    stale: bool = False
    """Some readings that count were taken for another version of the requirement, so it must be tested again."""
    basis: Basis | None = None
    """This and the fields below are filled in by `language.basis.with_basis`. None in a file that does not say."""
    undeclared: tuple[str, ...] = ()
    """Figures that decide the verdict, and that are neither the datasheet's nor declared as assumptions."""
    beyond: tuple[str, ...] = ()
    """The conditions of the test that lay outside the datasheet's."""
    reasons: tuple[str, ...] = ()
    """What the spec says of the test's set-ups, such as why one narrows a range, and its `known` remark."""
    inherited: tuple[str, ...] = ()
    """The board values in its formulas that came with `use`, and that the user did not state."""
    drive_level: Literal["rising", "falling"] | None = None
    """Of a `level` row. Its limit is a level that must work, and its reading is the level at which the pin switches."""


@frozen
class Note:
    """An assumption, a contradiction in a datasheet, or a section of it that nothing tests."""

    part: str
    id: str
    text: str


@frozen(kw_only=True)
class InstrumentUsed:
    """An instrument behind bench evidence, as an auditor asks for it. Leave out what is not known."""

    name: str
    """Its role, or the lab's own name for it: `scope`."""
    model: str = ""
    """Its maker and model, or its whole answer to `*IDN?`."""
    serial: str = ""
    calibrated: str = ""
    """The date of its last calibration, in ISO 8601."""
    due: str = ""
    """The date on which that runs out."""


@frozen(kw_only=True)
class Provenance:
    """Where one part's results came from."""

    part: str
    evidence: Evidence
    fingerprint: str
    spec: str = ""
    """The name of the spec's own file."""
    simulated: bool = False
    """Bench evidence that says it was not measured on silicon, such as a run on virtual instruments."""
    versions: dict[str, str] = field(factory=dict)
    model: str | None = None
    seed: int | None = None
    inputs: dict[str, str] = field(factory=dict)
    """Each file's name or relative path, and its SHA-256: specs, models, sheets and every capture."""
    remarks: tuple[str, ...] = ()
    """What shaped the verdicts: the decision rule, filters, mappings, warnings about the files."""
    slips: tuple[str, ...] = ()
    """Those of the `remarks` that point to a likely slip on a results sheet."""
    not_selected: tuple[str, ...] = ()
    """Requirements of the spec that this run was told to leave out."""
    circuit: dict[str, str] = field(factory=dict)
    """The board's values and the default conditions."""
    strict: bool = False
    """A TYPICAL counts as a failure."""
    operator: str = ""
    """Who ran the bench; several names are joined by commas."""
    started: str = ""
    finished: str = ""
    """The dates, or dates and times, of the first and the last reading, in ISO 8601."""
    instruments: tuple[InstrumentUsed, ...] = ()
    inherited: tuple[str, ...] = ()
    """The names in `circuit` whose values came with `use`, and that the user did not state."""
    replaced: tuple[str, ...] = ()
    """The part's assumptions for which the user's file has its own."""
    prompts: int | None = None
    """How often `run` called the operator. None for evidence that did not come from `run`."""


@frozen
class Run:
    """Results, with everything that a reader needs to weigh them."""

    results: tuple[Result, ...]
    assumptions: tuple[Note, ...] = ()
    contradictions: tuple[Note, ...] = ()
    provenance: tuple[Provenance, ...] = ()
    uncovered: tuple[Note, ...] = ()
    """What the datasheet says that no requirement tests: the section, and why."""
    model_assumptions: tuple[Note, ...] = ()
    """The figures of the model that the datasheet does not give."""
    weaknesses: tuple[Result, ...] = ()
    """Rules that the datasheet suggests and the model is known to break. They change no exit status."""

    @classmethod
    def merged(cls, runs: Iterable["Run"]) -> "Run":
        """One run with the results of all of `runs`, the oldest first, and each of their notes once."""
        runs = tuple(runs)
        versions = {(origin.part, origin.fingerprint) for run in runs for origin in run.provenance}
        is_mixed = len(versions) > len({part for part, _ in versions})
        return cls(
            tuple(run._with_version(result) if is_mixed else result for run in runs for result in run.results),
            tuple(dict.fromkeys(note for run in runs for note in run.assumptions)),
            tuple(dict.fromkeys(note for run in runs for note in run.contradictions)),
            tuple(origin for run in runs for origin in run.provenance),
            tuple(dict.fromkeys(note for run in runs for note in run.uncovered)),
            tuple(dict.fromkeys(note for run in runs for note in run.model_assumptions)),
            tuple(weakness for run in runs for weakness in run.weaknesses),
        )

    def of_part(self, part: str) -> "Run":
        """The results, notes and provenance of one part."""
        lists = {each.name: getattr(self, each.name) for each in fields(Run)}
        return Run(**{name: tuple(each for each in listed if each.part == part) for name, listed in lists.items()})

    def _with_version(self, result: Result) -> Result:
        own = {origin.fingerprint for origin in self.provenance if origin.part == result.part}
        return evolve(result, version=own.pop()) if len(own) == 1 else result

    def on_bench(
        self, operator: str = "", started: str = "", finished: str = "", instruments: Iterable[InstrumentUsed] = ()
    ) -> "Run":
        """The same results, with who took them, when and with what."""
        used = tuple(instruments)
        signed = (
            evolve(origin, operator=operator, started=started, finished=finished, instruments=used)
            for origin in self.provenance
        )
        return evolve(self, provenance=tuple(signed))

    def strictly(self) -> "Run":
        """The same results, with a TYPICAL counted as a failure by the exit status and by every report."""
        return evolve(self, provenance=tuple(evolve(origin, strict=True) for origin in self.provenance))

    def exit_status(self, *, strict: bool = False) -> int:
        """0 nothing failed; 1 something did; 3 nothing failed, but something is unsettled or nothing was tested."""
        verdicts = {result.verdict for result in self.results}
        strict |= any(origin.strict for origin in self.provenance)
        if Verdict.FAIL in verdicts or (strict and Verdict.TYPICAL in verdicts):
            return 1
        is_untested = verdicts == {Verdict.UNTESTED} or not (verdicts or self.weaknesses)
        return 3 if is_untested or verdicts & {Verdict.VACUOUS, Verdict.INCONCLUSIVE} else 0
