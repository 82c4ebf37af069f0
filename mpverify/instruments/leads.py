"""What a person must put in place for a run, with the power off, and the prompt that asks for it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Final, NamedTuple, TypeAlias

from attrs import define, field, frozen

from mpverify.core.units import format_quantity
from mpverify.instruments.lines import DriveLine, LineKind
from mpverify.instruments.roles import Oscilloscope, Source
from mpverify.instruments.wiring import DIODE, FEED, HAND, SHARED, TIE, BenchFile, Route, Terminal
from mpverify.language.circuit import ElementKind
from mpverify.language.tree import Spec
from mpverify.plans.board.power import Powering
from mpverify.plans.building.boards import describe_values
from mpverify.stimulus.corners import nominal
from mpverify.stimulus.fixture import Coupling
from mpverify.stimulus.wording import declaration, unit_of_control

BOARD: Final = "board"
"""In a layout, the entry for all that is done to the board itself."""
_THROUGH: Final = {DIODE: ", through a diode", SHARED: ", beside its own circuit"}

Connection: TypeAlias = tuple[str, Terminal]
"""A name in the bench file, and the terminal that is on it. A switch that is closed has the hand for its terminal."""


class Alteration(NamedTuple):
    """Something that is done to the board, and that must not be there in a run which does not ask for it."""

    name: str
    do: str
    undo: str


@frozen
class Lead:
    """Where one lead is, or how the board is."""

    place: str
    """In a few words, such as `LED1, through a diode`."""
    connections: frozenset[Connection] = frozenset()
    alterations: tuple[Alteration, ...] = ()


NOWHERE: Final = Lead("nothing")
UNALTERED: Final = Lead("no fault")

Layout: TypeAlias = Mapping[str, Lead]
"""The leads that one making of a run needs, by the name of each one's terminal. Any other may be anywhere."""


def holder(bench: BenchFile, terminal: Terminal) -> str:
    """What a person calls a terminal: `supply 2`, `scope CH1` or `meter`."""
    listed = bench.instruments[terminal.instrument]
    if issubclass(listed.driver, Oscilloscope):
        return f"{listed.name} CH{terminal.channel}"
    return listed.name if listed.channels == 1 else f"{listed.name} {terminal.channel}"


def source_leads(spec: Spec, bench: BenchFile, lines: Sequence[DriveLine], powering: Powering) -> dict[str, Lead]:
    """The leads of a run's sources. A supply that it does not use must be off the board, since that holds 0 V."""
    layout = {holder(bench, terminal): NOWHERE for terminal in _grounding(bench)}
    moved = [line for line in lines if line.output and line.route.by_hand]
    pins = {line.pin for line in moved if not line.is_switch}
    switches = [line for line in lines if line.is_set_up]
    joints = {e.pin: e for e in switches if e.joint in _THROUGH and e.pin in pins and e.name not in bench.switches}
    for output in dict.fromkeys(line.output for line in moved if line.output):
        own = [line for line in moved if line.output == output]
        joined = [joints[line.pin] for line in own if line.pin in joints]
        place = "the drive of " * own[0].is_switch + ", ".join(sorted(line.name for line in own))
        place += _THROUGH[joined[0].joint] if joined else ""
        layout[holder(bench, output)] = Lead(place, frozenset((line.name, output) for line in (*own, *joined)))
    switches = [line for line in switches if line not in joints.values()]
    replaced = (line.pin for line in moved if line.hookup and line.hookup.coupling is Coupling.INSTEAD)
    alterations = [*(alteration(spec, line, powering) for line in switches), *map(_unplugging, replaced)]
    closed = frozenset((line.name, HAND) for line in switches)
    altered = Lead(", ".join(each.name for each in alterations), closed, tuple(alterations))
    return layout | {BOARD: altered if alterations else UNALTERED}


def probe_leads(spec: Spec, bench: BenchFile, probes: Iterable[tuple[str, Route]]) -> dict[str, Lead]:
    """The leads of those probes and meters that a person moves."""
    layout = {}
    for name, route in probes:
        if route.terminal and route.terminal != HAND and route.by_hand:
            link = Alteration(name, f"Take out the link of {name}.", f"Put the link of {name} back.")
            connection = frozenset({(name, route.terminal)})
            place = _probe_place(spec, name, route)
            layout[holder(bench, route.terminal)] = Lead(place, connection, (link,) * route.in_series)
    return layout


def alteration(spec: Spec, switch: DriveLine, powering: Powering) -> Alteration:
    """How a person closes one of a run's switches, and opens it again."""
    pin, signal = switch.pin, declaration(spec, switch.pin)
    how = f" {signal.how.removesuffix('.')}." if signal and signal.how and not switch.joint else ""
    if switch.kind is LineKind.FAULT:
        return Alteration(f"{pin} applied", f"Apply the fault {pin}.{how}", f"Remove the fault {pin}.")
    if switch.joint == TIE:
        return _tying(pin, next(tie.supply for tie in powering.ties if tie.pin == pin))
    if switch.joint == FEED and powering.feed:
        net = powering.feed.name
        return Alteration(f"link to {net} open", f"Take out the link to {net}.", f"Put the link to {net} back.")
    through = _THROUGH.get(switch.joint, "")
    return Alteration(
        f"{pin} joined{through}", f"Join the source to {pin}{through}.{how}", f"Part the source from {pin}."
    )


def _tying(pin: str, supply: str) -> Alteration:
    jumper = f"jumper from {pin} to {supply}"
    return Alteration(jumper, f"Fit the {jumper}.", f"The {jumper} must be OFF.")


def _unplugging(pin: str) -> Alteration:
    return Alteration(f"no string on {pin}", f"Unplug the string from {pin}.", f"Plug the string into {pin} again.")


def _grounding(bench: BenchFile) -> Iterator[Terminal]:
    """The outputs that a person moves, and that would hold a pin at 0 V while they are off."""
    for route in (route for routes in bench.sources.values() for route in routes if route.by_hand):
        if route.terminal and route.terminal != HAND:
            driver = bench.instruments[route.terminal.instrument].driver
            yield from [route.terminal] * (issubclass(driver, Source) and not driver.floats_when_off)


def _probe_place(spec: Spec, name: str, route: Route) -> str:
    signal, factor = declaration(spec, name), route.scale.times / route.scale.over
    if route.in_series:
        return f"{name}, in series"
    if unit_of_control(spec, name) == "A":
        return f"{name}, at {format_quantity(1 / factor, 'V')}/A"
    place = f"the drive of {name}" if signal and signal.role == "fault" else name
    return f"{place} ({factor:g}:1)" if factor != 1 and unit_of_control(spec, name) in ("V", "") else place


@define
class LeadsInPlace:
    """The board and the leads as the operator has been told to leave them. At first nothing is known."""

    spec: Spec
    values: Mapping[str, float] | None = None
    """The board's values that the operator has changed."""
    leads: dict[str, Lead] = field(factory=dict)

    @property
    def connections(self) -> set[Connection]:
        return {each for lead in self.leads.values() for each in lead.connections}

    @property
    def restoring(self) -> list[str]:
        """How to make the board as it was."""
        return [each.undo for each in _alterations(self.leads)]

    def has(self, layout: Layout) -> bool:
        return layout.items() <= self.leads.items()

    def change(self, values: Mapping[str, float], layouts: Iterable[Layout]) -> list[str]:
        """The sentences that bring about the first of `layouts` on a board with `values`; none if it is in place.

        They also ask for all that the following layouts need, as far as those agree, which saves a call for each.
        """
        later = iter(layouts)
        wanted = dict(next(later))
        if values == self.values and self.has(wanted):
            return []
        for layout in later:
            if any(wanted.get(name, lead) != lead for name, lead in layout.items()):
                break
            wanted |= layout
        before, self.leads = self.leads, self.leads | wanted
        was, now = _alterations(before), _alterations(self.leads)
        sentences = [] if BOARD in before else self._checks(now)
        sentences += [each.undo for each in was if each not in now] + self._fitting(values)
        sentences += [each.do for each in now if each not in was]
        moved = (name for name in sorted(wanted) if name != BOARD and before.get(name) != wanted[name])
        return sentences + [_moving(name, before.get(name), wanted[name]) for name in moved]

    def hand_over(self, values: Mapping[str, float], *, alters: bool) -> list[str]:
        """The sentences that make the board plain for a test by hand, after which no lead's place is known.

        If the test `alters` the board, nothing is known of that either.
        """
        sentences = [*([] if BOARD in self.leads else self._checks([])), *self.restoring, *self._fitting(values)]
        self.leads = {} if alters else {BOARD: UNALTERED}
        return sentences

    def _checks(self, wanted: Sequence[Alteration]) -> list[str]:
        """What to see to where nothing is known of the board. A tie that is left on would destroy the unit."""
        circuit = self.spec.circuit
        ties = [_tying(*each.nets) for each in circuit.of_kind(ElementKind.TIE)] if circuit else []
        return ["Start with every link in, and with no fault.", *(each.undo for each in ties if each not in wanted)]

    def _fitting(self, values: Mapping[str, float]) -> list[str]:
        before, self.values = self.values, values
        if before is None:
            others = f", but for {describe_values(self.spec, values)}" if values else ""
            return [f"Give the board its default values{others}."]
        usual = nominal(self.spec.settings, self.spec)
        wanted = {name: usual.get(name) or 0.0 for name in before} | dict(values)
        changed = {name: value for name, value in wanted.items() if value != before.get(name)}
        return [f"Change the board to {describe_values(self.spec, changed)}."] if changed else []


def _alterations(layout: Layout) -> list[Alteration]:
    return [each for lead in layout.values() for each in lead.alterations]


def _moving(name: str, before: Lead | None, after: Lead) -> str:
    if after == NOWHERE:
        return f"Take {name} off the board."
    return f"{'Connect' if before in (None, NOWHERE) else 'Move'} {name} to {after.place}."
