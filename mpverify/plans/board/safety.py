"""Powers each run safely, and holds the chip and the board's own parts against their ratings at every step."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Final

from attrs import evolve

from mpverify.core.diagnostics import error
from mpverify.core.steps import Control, State, Stimulus
from mpverify.core.units import format_quantity
from mpverify.language.circuit import GROUND, Circuit, Element, ElementKind, Magnitude
from mpverify.language.tree import Item, Limit, Spec
from mpverify.plans.board.power import Feed, Powering, PowerRole, PowerStep, Tie
from mpverify.plans.runs import Hookup
from mpverify.stimulus.ratings import excesses, excesses_in, follows_a_pin, rated_range, ratings_of
from mpverify.stimulus.wording import declaration, unit_of_control

CHIP_LIMIT: Final = 0.1
"""The current limit of the chip's supply, in amperes, while the power stage has its own."""
GATE_VOLTS: Final = 20.0
"""What a MOSFET's gate stands, unless the circuit says."""
_DERATING: Final = 0.8


def powering_of(
    spec: Spec, circuit: Circuit, item: Item, stimulus: Stimulus, hookups: Sequence[Hookup], probed: Collection[str]
) -> Powering:
    """How to power the run of `item` that takes `stimulus`, and reads the pins in `probed`."""
    sources = {each.control: each for each in hookups}
    feed = _feed(spec, circuit, sources)
    ties = [
        Tie(*each.nets, each.value.value)
        for each in circuit.of_kind(ElementKind.TIE)
        if isinstance(each.value, Magnitude) and each.nets[0] not in (*sources, *probed) and each.nets[1] in sources
    ]
    timeline = stimulus.timeline
    low = [tie for tie in ties if next(filter(None, timeline.levels[tie.supply]), tie.below) < tie.below]
    names = (item.id, item.symbol) if isinstance(item, Limit) else ()
    forces = (each for each in circuit.of_kind(ElementKind.FORCE) if each.name in names)
    return Powering(
        feed=feed,
        ties=tuple(tie for tie in low if sources[tie.supply].high < tie.below),
        untied=tuple(tie for tie in low if sources[tie.supply].high >= tie.below),
        down=tuple(_power_down(spec, list(sources), feed, timeline.final)),
        by_hand=tuple((each.nets[0], each.value.value) for each in forces if isinstance(each.value, Magnitude)),
    )


def limited(hookups: Iterable[Hookup], feed: Feed | None) -> tuple[Hookup, ...]:
    """`hookups`, with no more current for the chip's supply than the chip needs, if `feed` gives the rest."""
    return tuple(
        evolve(each, current_limit=CHIP_LIMIT) if feed and each.control == feed.follows else each for each in hookups
    )


def thermal_warning(spec: Spec, item: Item, stimuli: Iterable[Stimulus]) -> str:
    """The warning for steps that take the junction past its rating. Past any other rating, there is no plan."""
    hot = []
    for name, level, _, end in (excess for stimulus in stimuli for excess in excesses_in(spec, stimulus)):
        if name != spec.power.junction or level < end:
            asked, rated = (format_quantity(value, unit_of_control(spec, name), 6) for value in (level, end))
            message = f"{item.id} would take {name} to {asked}, past its absolute maximum rating of {rated}"
            help = "change its conditions, or leave it out with --only"
            if name in spec.settings and level == spec.settings[name].low:
                help = f"its rating follows a pin that this test lowers: add `at {name} = open`, or a lower level"
            raise error("beyond-rating", message, item.span, help)
        hot.append((level, end))
    if not hot:
        return ""
    level, end = max(hot)
    return (
        f"This test takes the junction to {level:g} °C, past its absolute maximum of {end:g} °C. It may damage "
        "the unit, so it comes after all other kinds of test. The package and the board can burn skin."
    )


def states_of(stimulus: Stimulus, powering: Powering) -> Iterator[State]:
    """The sources' levels after each single setting of a run, from its first step to the end of its power-down."""
    feed, state = powering.feed, dict[str, float | None]()
    for name, level in (change for step in stimulus.all_steps for change in step.changes):
        moves = feed.moves(state.get(name), level) if feed and name == feed.follows else ((name, level),)
        for move in moves:
            yield (state := state | dict([move]))
    for step in powering.down:
        yield (state := state | {step.control: step.level})
    yield dict.fromkeys(state)


class PartGuard:
    """Holds the board's rated parts, and each tied pin, against their ratings. It remembers the levels that passed."""

    def __init__(self, spec: Spec, circuit: Circuit) -> None:
        self._spec, self._circuit = spec, circuit
        self._parts = [each for each in circuit.elements if each.rated or each.gate]
        self._watched = [*spec.power.supplies, *(net for each in self._parts for net in each.terminals)]
        self._passed: set[object] = set()

    def check(self, test: str, stimulus: Stimulus, powering: Powering) -> None:
        """Raise an `InputError` if any step of this run, or of its power-down, would put too much on a part."""
        watched = [*self._watched, powering.feed.name] if powering.feed else self._watched
        for state in states_of(stimulus, powering) if self._parts or powering.ties else ():
            if (key := (powering.feed, powering.ties, *map(state.get, watched))) not in self._passed:
                self._check_ties(test, state, powering.ties)
                for part in self._parts:
                    self._check_part(test, part, state, powering.feed)
                self._passed.add(key)

    def _check_ties(self, test: str, state: State, ties: Iterable[Tie]) -> None:
        for tie in ties:
            for excess in excesses(self._spec, tie.pin, state.get(tie.supply) or 0.0, state, "absolute"):
                volts, rated = (format_quantity(each, "V") for each in (excess.level, excess.end))
                message = f"{test} would tie {tie.pin} to {volts}, past its absolute maximum rating of {rated}"
                span = next(each.span for each in self._circuit.of_kind(ElementKind.TIE) if each.nets[0] == tie.pin)
                raise error("beyond-rating", message, span, "lower the level after `below`")

    def _check_part(self, test: str, part: Element, state: State, feed: Feed | None) -> None:
        source = part.nets[part.kind is ElementKind.NMOS]
        one, other = (self._span(net, state, feed) for net in ((source, part.gate) if part.gate else part.nets))
        rated = part.rated.value if part.rated else GATE_VOLTS
        if one and other and (volts := max(one[1] - other[0], other[1] - one[0])) > rated:
            across = f"the gate of {part.name}" if part.gate else part.name
            message = f"{test} can put {format_quantity(volts, 'V', 3)} across {across}, which is rated for {rated:g} V"
            raise error("beyond-rating", message, part.span, "choose a part that stands more, and say so with `rated`")

    def _span(self, net: str, state: State, feed: Feed | None) -> tuple[float, float] | None:
        """The least and the most that a net can be at: the level of its source, or a rating that follows one."""
        supply = self._spec.power.supply
        if net == GROUND:
            return 0.0, 0.0
        if not (feed and net == feed.name) and net in supply_nets(self._circuit, supply):
            net = supply
        if state.get(net) is not None or net == supply or (feed and net == feed.name):
            return state.get(net) or 0.0, state.get(net) or 0.0
        if not any(map(follows_a_pin, ratings_of(self._spec, net, "absolute"))):
            return None
        low, high = rated_range(self._spec, net, {**state, supply: state.get(supply) or 0.0})
        return None if low is None or high is None else (max(low, 0.0), high)


def supply_nets(circuit: Circuit, supply: str) -> set[str]:
    """The nets that are one wire with the supply's pin, while no link is open."""
    links = [set(each.nets) for each in circuit.of_kind(ElementKind.CURRENT, ElementKind.FEED)]
    nets = {supply}
    while more := {net for link in links if link & nets for net in link} - nets:
        nets |= more
    return nets


def _feed(spec: Spec, circuit: Circuit, sources: dict[str, Hookup]) -> Feed | None:
    supply = sources.get(spec.power.supply)
    for link in circuit.of_kind(ElementKind.FEED):
        if supply and any(each.high and link.name in (name, Control(name).family) for name, each in sources.items()):
            switches = [each for each in circuit.of_kind(ElementKind.PMOS) if each.nets[0] == link.nets[1]]
            gate = min((each.rated.value if each.rated else GATE_VOLTS for each in switches), default=None)
            return Feed(
                name=link.nets[1],
                follows=supply.control,
                fault=link.name,
                current_limit=supply.current_limit,
                gap=gate and _DERATING * gate,
            )
    return None


def _power_down(spec: Spec, controls: Sequence[str], feed: Feed | None, final: State) -> Iterator[PowerStep]:
    """Stop the part, take the sources off its pins, and only then take its supply away.

    With a second supply, that goes first, and the short is removed while the chip still holds its input switch off.
    Otherwise a fault stays until there is no power, so that its switch breaks no current.
    """
    power = spec.power
    faults = [name for name in controls if (signal := declaration(spec, name)) and signal.role == "fault"]
    clearing = [PowerStep(PowerRole.CLEAR, name) for name in faults]
    enables = [name for name in power.enables if name in controls and name not in power.supplies]
    yield from (PowerStep(PowerRole.DISABLE, name, 0.0) for name in enables)
    others = (name for name in controls if name not in (*faults, *enables, *power.supplies, power.junction))
    yield from (PowerStep(PowerRole.RELEASE, name) for name in others)
    if feed:
        yield from (PowerStep(PowerRole.SUPPLY, *move) for move in feed.moves(final.get(feed.follows), 0.0)[:-2])
        yield from (PowerStep(PowerRole.SUPPLY, feed.name), *clearing)
    yield from (PowerStep(PowerRole.SUPPLY, name) for name in reversed(power.supplies) if name in controls)
    yield from (PowerStep(PowerRole.RELEASE, name) for name in enables)
    yield from () if feed else clearing
