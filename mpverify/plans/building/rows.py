"""The runs behind each row of the results sheet. A row is one test, at one corner, on one string."""

from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from functools import cached_property

from attrs import evolve, field, frozen

from mpverify.checking.findings import run_trial
from mpverify.checking.rig import Rig
from mpverify.core.diagnostics import InputError
from mpverify.core.results import Basis, Verdict
from mpverify.language.basis import based
from mpverify.language.records import blank_result
from mpverify.language.tree import Across, Kind, Limit, Quantified, SignalRef, Spec
from mpverify.model import Die
from mpverify.monitor import acceptance
from mpverify.plans.building.boards import build_of, selectors_of
from mpverify.plans.building.expectation import SupplyLimits, provocation
from mpverify.plans.building.life import sign_of_life
from mpverify.plans.building.rehearsal import Rehearsal
from mpverify.plans.building.running import RunMaker
from mpverify.plans.building.steps import family
from mpverify.plans.building.unmodelled import sees_ripple, stated_levels
from mpverify.plans.matrix import ALL, Assignment, Corner
from mpverify.plans.plan import Priority
from mpverify.plans.runs import LabRun
from mpverify.stimulus import Bench, Case, Procedure, Settled
from mpverify.stimulus.controls import Levels
from mpverify.stimulus.fixture import shared_pins
from mpverify.stimulus.lab import LabCase, lab_cases
from mpverify.stimulus.trials import Trial


@frozen
class PlannedPart:
    """The part that a plan tests: its spec, and its model if it has one."""

    spec: Spec
    rig: Rig | None
    supply_limits: SupplyLimits = field(init=False)

    @supply_limits.default
    def _supply_limits(self) -> SupplyLimits:
        return SupplyLimits(self.rig)


@frozen(eq=False)
class RehearsedRun:
    """One run for the bench, with the case that it was made from and what the model showed of it."""

    number: int
    """Its place among the row's runs in the full plan, from 1."""
    lab: LabCase
    seen: Rehearsal
    run: LabRun


@frozen(eq=False, kw_only=True)
class Row:
    """The runs behind one row of the results sheet."""

    corner: Corner
    entry: str
    bench: Bench
    watching: Bench
    """The bench that the runs are judged on. In a short plan it may have only the strings that are watched."""
    runs: tuple[RehearsedRun, ...]
    sign_of_life: LabRun | None
    """One more run, if a dead unit would pass them all."""
    build: Mapping[str, float]
    selectors: Mapping[str, float]
    """The board's values that differ from the default: those that need another build, and those that a switch picks."""
    die: Die = field(factory=dict)
    """The one whose waveforms are printed: the typical die, but in an experiment."""

    @property
    def lab_runs(self) -> tuple[LabRun, ...]:
        return (*(each.run for each in self.runs), *filter(None, [self.sign_of_life]))

    def without_further_runs(self) -> "Row":
        return evolve(self, runs=tuple(each for each in self.runs if not each.lab.further))

    def trials(self) -> Iterator[Trial]:
        """Its runs, as the model takes them."""
        return (Trial(self.die, self.watching, each.lab.case) for each in self.runs)


class RowMaker:
    """Makes the rows of one test, each when it is first asked for.

    With `few_leads`, a rule that speaks of all strings watches only one or two, so that four channels can show it.
    """

    def __init__(self, part: PlannedPart, assignment: Assignment, *, few_leads: bool = False) -> None:
        spec, rig, item = part.spec, part.rig, assignment.item
        self.part, self.assignment, self.item = part, assignment, item
        self.obstacle = rig.obstacle(item) if rig else "the spec has no model"
        self.rig = None if self.obstacle else rig
        """None unless the model can run this test."""
        if self.rig:
            self.procedure = self.rig.procedure(item)
        else:
            settled = rig.settled if rig else Settled(stated_levels(spec))
            self.procedure = Procedure(spec, item, evolve(settled, ripple=sees_ripple(spec, item.test)))
        self.underivable = ""
        """Why no steps could be derived, if so."""
        self._few_leads = few_leads
        self._few_strings = few_leads and not any(isinstance(node, Across) for node in item.test.nodes)
        self._rows: dict[tuple[int, str], Row] = {}

    @cached_property
    def priority(self) -> Priority:
        spec, item = self.part.spec, self.item
        basis = based(blank_result(spec, item, "bench"), spec, item).basis
        if not isinstance(item, Limit):
            return Priority.GUARANTEE if basis is Basis.DATASHEET else Priority.BEHAVIOUR
        if not item.test.rule and acceptance(item) == (None, None):
            return Priority.TYPICAL
        return Priority.LIMIT if basis is Basis.ASSUMED else Priority.GUARANTEE

    def entries(self, corner: Corner) -> tuple[str, ...]:
        """The String column of each row that can be made at `corner`."""
        if self._few_strings and (corner.strings == (ALL,) or (corner.strings == ("",) and self._quantifiers)):
            strings = self.procedure.spec.strings(corner.settings)
            is_one_for_all = corner.strings == ("",) or corner is not self.assignment.corners[0]
            return tuple(map(str, strings[:1] if is_one_for_all else strings)) or corner.strings
        return corner.strings

    def rows(self) -> Iterator[Row]:
        """Every row, by corner and then by string."""
        return (self.row(corner, entry) for corner in self.assignment.corners for entry in self.entries(corner))

    def row(self, corner: Corner, entry: str) -> Row:
        if (key := (corner.number, entry)) not in self._rows:
            first = self.entries(corner)[0]
            like = None if entry == first else self.row(corner, first)
            bench = self._bench(corner, entry)
            cases = self._cases(bench, thorough=not like and corner is self.assignment.corners[0])
            self._rows[key] = self._narrowed(corner, entry, bench, cases, bench.string or 1, like)
        return self._rows[key]

    def on_string(self, row: Row, string: int) -> Row:
        """A test's first row at a corner, with `string` in place of the first string. It is `row` if that cannot be."""
        is_first = row.entry == self.entries(row.corner)[0]
        if not (is_first and self._few_strings and self.rig and self._is_symmetric and string in row.bench.strings):
            return row
        entry = str(string) if row.entry.isdecimal() else row.entry
        bench = self._bench(row.corner, entry)
        cases = self._cases(bench, thorough=any(each.lab.further for each in row.runs))
        return self._narrowed(row.corner, entry, bench, cases, string)

    def _bench(self, corner: Corner, entry: str) -> Bench:
        procedure, (first, *_) = self.procedure, self.procedure.strings(corner.settings)
        settings = {name: level for name, level in corner.settings.items() if name in procedure.settings}
        return procedure.bench(settings, int(entry) if entry.isdecimal() and first else first)

    def _narrowed(
        self, corner: Corner, entry: str, bench: Bench, cases: Sequence[LabCase], string: int, like: Row | None = None
    ) -> Row:
        """The row that watches only `string` if it can. `like` is another string's, whose rehearsals may serve."""
        numbered, watching = list(enumerate(cases, 1)), self._watching(bench, string)
        if watching is not bench and self._quantifiers:
            kept = {number: lab for number, lab in numbered if self._shows_as_much(watching, bench, lab)}
            is_enough = all(lab.further or number in kept for number, lab in numbered)
            watching, numbered = (watching, [*kept.items()]) if is_enough else (bench, numbered)
        return self.assembled(corner, entry, bench, numbered, watching, like, string)

    def assembled(
        self,
        corner: Corner,
        entry: str,
        bench: Bench,
        cases: Sequence[tuple[int, LabCase]],
        watching: Bench | None = None,
        like: Row | None = None,
        lit: int = 1,
    ) -> Row:
        """The row that makes the numbered `cases` on `bench`, and judges them on `watching` if that is given.

        A sign of life is looked for on the string that is `lit`.
        """
        watching, every = watching or bench, self.procedure.strings(corner.settings)
        maker = RunMaker(
            self.procedure,
            watching,
            self.part.rig,
            every if entry == ALL else [bench.string],
            few_leads=self._few_leads,
        )
        seen = self._rehearsals(maker, [lab for _, lab in cases], watching, like)
        watched, limits = (
            tuple(watching.strings) if watching is not bench and self._quantifiers else (),
            self.part.supply_limits,
        )
        runs = (
            RehearsedRun(number, lab, each, evolve(maker.run(lab, entry, each, limits.of(bench, lab)), watched=watched))
            for (number, lab), each in zip(cases, seen, strict=True)
        )
        life = (
            self._sign_of_life(bench, entry, lit if self._few_strings else 1)
            if all(each.passes_dead for each in seen)
            else None
        )
        has_method = self.item.test.kind is not Kind.NO_METHOD  # if not, its conditions are a part of its reading
        return Row(
            corner=corner,
            entry=entry,
            bench=bench,
            watching=watching,
            runs=tuple(runs),
            sign_of_life=life,
            build=build_of(bench) if has_method else {},
            selectors=selectors_of(bench) if has_method else {},
        )

    def _cases(self, bench: Bench, *, thorough: bool) -> list[LabCase]:
        shared = shared_pins(self.part.rig.model) if self.part.rig else {}
        try:
            return lab_cases(self.procedure, bench, shared, thorough=thorough, provocation=self._provocation)
        except InputError as problem:
            self.underivable = problem.diagnostics[0].message
            powering = bench.power_up({})
            return [LabCase(Case("", bench.stimulus(powering, ()), powering=len(powering)), None, frozenset(), {})]

    def _rehearsals(self, maker: RunMaker, cases: Sequence[LabCase], bench: Bench, like: Row | None) -> list[Rehearsal]:
        if not self.rig or self.underivable:
            return [Rehearsal({}, ()) for _ in cases]
        is_alike = like and self._is_symmetric and not (self._few_strings and self._quantifiers)
        if like and is_alike and len(cases) <= len(like.runs):
            return [each.seen.swapped(bench, like.bench.string, bench.string) for each in like.runs[: len(cases)]]
        return [maker.rehearse(each) for each in cases]

    def _watching(self, bench: Bench, string: int) -> Bench:
        """`bench` with only `string`, and with a neighbour too if the test speaks of the others."""
        is_apart = bool(self._quantifiers) or (string != 1 and not bench.string)
        if not (self._few_strings and is_apart and bench.neighbour) or self.underivable:
            return bench
        others = any(each.others or each.least > 1 for each in self._quantifiers)
        neighbour = next(other for other in bench.strings if other != string)
        watching = copy(bench)
        watching.strings = tuple(sorted({string, *[neighbour] * others}))
        return watching

    def _shows_as_much(self, watching: Bench, bench: Bench, lab: LabCase) -> bool:
        """Whether the model's verdict on a run is the same from the few strings as from all of them."""
        assert self.rig
        verdict = run_trial(self.rig, self.procedure, few := Trial({}, watching, lab.case)).verdict
        return (
            verdict is Verdict.PASS or verdict is run_trial(self.rig, self.procedure, evolve(few, bench=bench)).verdict
        )

    def _sign_of_life(self, bench: Bench, entry: str, lit: int) -> LabRun | None:
        if not self.rig or not (found := sign_of_life(self.rig, bench)):
            return None
        usual, lab, seen = found
        limit = self.part.supply_limits.of(usual, lab)
        return RunMaker(self.procedure, usual, self.rig, [None]).sign_of_life(
            lab, entry, seen.swapped(usual, 1, lit), limit
        )

    @cached_property
    def _quantifiers(self) -> list[Quantified]:
        """Each `any` and `every` that a few strings may stand for. Only a model can show that they do."""
        return [node for node in self.item.test.nodes if isinstance(node, Quantified) and self.rig]

    @cached_property
    def _provocation(self) -> Levels:
        procedure = self.procedure
        bench = procedure.bench(procedure.nominal, procedure.strings(procedure.nominal)[0])
        return provocation(self.rig, procedure, bench) if self.rig else {}

    @cached_property
    def _is_symmetric(self) -> bool:
        """No string is named by its number, so that what the model shows on one stands for all."""
        names = [node.name for node in self.item.test.nodes if isinstance(node, SignalRef)]
        names += [each.name for each in self.item.conditions.settings]
        names += [each.name for each in self.item.conditions.varying]
        return all(family(self.procedure.spec, name) == name for name in names)
