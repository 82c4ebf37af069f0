"""The fixture in a technician's words. The printed plan and the prompts of `run` both take them from here."""

from collections.abc import Iterator, Mapping
from itertools import groupby
from typing import Final, NamedTuple, assert_never

from mpverify.core.units import format_quantity
from mpverify.language.circuit import ElementKind
from mpverify.language.tree import Spec
from mpverify.plans.board.power import Feed, Powering, PowerRole, Tie
from mpverify.plans.board.safety import CHIP_LIMIT
from mpverify.stimulus.fixture import Coupling
from mpverify.stimulus.wording import declaration


class Joint(NamedTuple):
    """What stands between a source and the pin that it forces."""

    source: str
    """The source, as the list of connections names it."""
    instruction: str
    """How to connect it, with `{pin}` and the `{level}` at which it rests."""
    jumper: str = ""
    """What its jumper is for. With none it has a switch, which is worked during a run."""
    diode: bool = False


JOINTS: Final[Mapping[Coupling, Joint]] = {
    Coupling.DIODE: Joint(
        "a source behind a diode, beside the pin's own circuit",
        "Connect a source at 0 V to {pin} through a diode. Leave the pin's own circuit connected.",
        "Fit it to lift {pin} through the diode",
        diode=True,
    ),
    Coupling.INSTEAD: Joint(
        "a source in place of the string",
        "Unplug the string from {pin}, and hold the pin at {level}.",
        "Fit it, with the string unplugged, to hold {pin}",
    ),
    Coupling.BESIDE: Joint(
        "a source through a switch, beside the pin's own circuit",
        "Connect a source to {pin} through an open switch. Leave the pin's own circuit connected.",
    ),
    Coupling.SWITCHED: Joint(
        "a source through a switch",
        "Connect a source to {pin} through an open switch.",
    ),
}


def connecting(spec: Spec, pin: str, coupling: Coupling, resting: float | None, where: str = "") -> str:
    """How to wire a source to `pin`, on the strings that `where` names, with the power off."""
    words = JOINTS[coupling].instruction.format(pin=pin + where, level=format_quantity(resting or 0, "V"))
    signal = declaration(spec, pin)
    how = signal.how.removesuffix(".") if signal and coupling is Coupling.SWITCHED else ""
    return f"{words} {how[0].upper()}{how[1:]}." if how else words


def feeding(feed: Feed) -> str:
    """How to connect and limit the second supply, with the power off."""
    limit = format_quantity(feed.current_limit, "A") if feed.current_limit else "twice what the board draws"
    return (
        f"Open the link to {feed.name}, and connect a second supply there, at 0 V and limited to {limit}. "
        f"Limit {feed.follows} to {format_quantity(CHIP_LIMIT, 'A')}."
    )


def following(feed: Feed) -> str:
    """How the second supply follows the first, in any step."""
    stages = f" Move them by at most {feed.gap:g} V at a time." if feed.gap else ""
    return (
        f"Whenever {feed.follows} changes, take {feed.name} to the same level. "
        f"Raise {feed.follows} first, and lower {feed.name} first.{stages}"
    )


def moving(feed: Feed, before: float | None, after: float | None) -> str:
    """One change of both supplies, such as `set VIN to 12 V, then POWER to 12 V`."""
    return "set " + ", then ".join(f"{name} to {_volts(level)}" for name, level in feed.moves(before, after))


def tying(tie: Tie) -> str:
    """How to fit a tie, with the power off."""
    return (
        f"Fit the jumper from {tie.pin} to {tie.supply}. "
        f"Remove it before {tie.supply} is {_volts(tie.below)} or more again."
    )


def preparations(powering: Powering) -> list[str]:
    """What to do to a run's supplies before its first step. Most runs need nothing."""
    fed = [f"{feeding(powering.feed)} {following(powering.feed)}"] if powering.feed else []
    untied = (
        f"Do not tie {tie.pin} to {tie.supply}: this run begins under {_volts(tie.below)}, but then goes higher."
        for tie in powering.untied
    )
    return [*fed, *map(tying, powering.ties), *untied]


def powering_down(powering: Powering) -> str:
    """One run's own power-down. A run with no second supply takes the steps of `usual_power_down`."""
    clauses = []
    for role, own in groupby(powering.down, lambda step: step.role):
        steps = list(own)
        names = ", ".join(step.control for step in steps)
        match role:
            case PowerRole.DISABLE | PowerRole.SUPPLY:
                clauses += [
                    f"switch off {step.control}"
                    if step.level is None
                    else f"set {step.control} to {_volts(step.level)}"
                    for step in steps
                ]
            case PowerRole.RELEASE:
                clauses.append(f"take the source off {names}")
            case PowerRole.CLEAR:
                clauses.append(f"remove {names}")
            case _:
                assert_never(role)
    return f"Power down in this order: {'; '.join(clauses)}."


def usual_power_down(spec: Spec) -> Iterator[str]:
    """The power-down that all runs share: back to unpowered and discharged, with no source on any pin."""
    roles = {name: signal.role for name, signal in spec.signals.items()}
    power = spec.power
    yield from (f"Set {name} to 0 V." for name in power.enables if roles.get(name) == "driven")
    if "forced" in roles.values():
        yield "Open the switch of each forced pin that has one."
    if any(role in ("driven", "forced") and name not in (*power.order, power.junction) for name, role in roles.items()):
        yield "Switch off the sources on the other pins."
    supplies = ", then ".join(name for name in reversed(power.supplies) if roles.get(name) == "driven")
    yield f"Switch off {supplies or 'the supply'}."
    if spec.switch:
        yield "Discharge the output capacitor through a resistor."
    if "fault" in roles.values():
        yield "Remove every fault."
    for tie in spec.circuit.of_kind(ElementKind.TIE) if spec.circuit else ():
        yield f"If a jumper joins {' to '.join(tie.nets)}, remove it, unless the next run asks for it too."


def _volts(level: float) -> str:
    return format_quantity(level, "V")
