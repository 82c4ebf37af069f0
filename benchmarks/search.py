"""How often a PASS is overturned by a plain random search with many times the runs.

Random sentences are written for each part, and checked as `mpverify check` checks them. Each that passes is then given
to a search that shares only the claim: the same controls move, but to levels and for times that are drawn at random,
with no goals, no steering and no knowledge of the model. A failure counts on the same terms, if a bench could show it.
"""

import argparse
import random
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from typing import Final, NamedTuple

from tabulate import tabulate

from mpverify.checking.properties import Campaign, Property
from mpverify.checking.rig import Rig
from mpverify.checking.targets import Target
from mpverify.checking.workers import cores, run_tasks
from mpverify.core.diagnostics import InputError
from mpverify.core.steps import Role
from mpverify.core.units import picoseconds
from mpverify.language import load_spec, shipped_parts
from mpverify.stimulus import Bench, Case
from mpverify.stimulus.cases import StepList
from mpverify.stimulus.controls import Levels, hair, tidy
from mpverify.stimulus.dies import random_die
from mpverify.stimulus.moving import MovingControls
from mpverify.stimulus.trials import Trial

PAIRS: Final = (
    ("LEDx > 7V", "short time", ("string off", "every other string on")),
    ("string shorted", "short time", ("string off", "every other string on", "switching")),
    ("any string shorted", "short time", ("any string off", "switching")),
    ("string open", "T_OPEN", ("string off", "every other string on", "VOUT < 46V")),
    ("every string open", "T_OPEN", ("shut down", "not switching")),
    ("EN < 0.4V", "20us", ("shut down", "VCC < 1V", "string off")),
    ("VIN < 2V", "20us", ("shut down", "not switching")),
    ("TJ > 165degC", "20us", ("shut down", "string off")),
    ("OVP > 1.35V", "20us", ("not switching",)),
    ("dimmed off", "20us", ("string off", "not switching")),
    ("EN > 2V", "T_START", ("switching", "string on", "string regulated", "VCC > 4V")),
    ("VIN in 9V..20V", "T_START", ("string on", "VOUT < 36V", "VCC > 4V")),
    ("dimmed on", "T_START", ("string regulated", "switching")),
    ("not string shorted", "T_START", ("string on", "switching")),
)
"""A cause, about how long it takes, and responses that it usually has."""
OTHERS: Final = ("EN > 2V", "VIN > 9V", "VIN in 9V..20V", "TJ < 100degC", "dimmed on", "not string open", "OVP > 0.5V")
RELEASES: Final = ("restart", "EN < 1.8V", "EN > 0.6V", "VIN > 2.2V", "TJ < 150degC", "dimmed on", "not string shorted")
VARIED: Final = ("VIN = 9V..20V", "TJ = -40degC..125degC", "OPEN2", "SHORT2", "OPENx", "SHORTx", "EN")
_BATCH: Final = 20


class Challenge(NamedTuple):
    part: str
    sentence: str
    runs: int = 0
    """Of the usual search, if it passed."""
    overturned: str = ""


def sentence(draw: random.Random) -> str:
    cause, time, responses = draw.choice(PAIRS)
    response, other = draw.choice(responses), draw.choice(OTHERS)
    time = draw.choice((f"1.05 * {time}", f"1.3 * {time}", f"2 * {time}", f"{time} + 1ms", f"{time} + T_START"))
    joined = draw.choice((cause, f"{cause} and {other}", f"{cause} and ({other} for T_START)"))
    scope = draw.choice(("", "", f"while {draw.choice(OTHERS)}, "))
    ending = draw.choice(("", "", " within 1ms", " for 2ms", f" until {draw.choice(RELEASES)}"))
    varying = draw.choice(("", "", "", f"req R{draw.randrange(10**9)} varying {draw.choice(VARIED)}: "))
    return varying + draw.choice(
        (
            *[f"{scope}when {joined} for {time} then {response}{ending}"] * 3,
            f"while ({joined} for {time}), always {response}",
            f"{scope}{response} only when {cause} or {draw.choice(PAIRS)[0]} within {time}",
        )
    )


@cache
def loaded(part: str, sentences: tuple[str, ...]) -> Rig:
    return Target.load(part, sentences).rig


def sentences_for(part: str, count: int, draw: random.Random) -> tuple[str, ...]:
    """So many that `part` accepts. It refuses one that needs an end of a limit which its datasheet does not give."""
    found: list[str] = []
    while len(found) < count:
        with suppress(InputError):
            load_spec(part, rules=[text := sentence(draw)])
            found.append(text)
    return tuple(found)


def random_levels(moving: MovingControls, levels: Levels, draw: random.Random) -> Levels:
    """One or two movers go somewhere: back to idle, beside one of the rule's figures, or anywhere in their ratings."""
    moved = dict(levels)
    for mover in draw.sample(moving.movers, min(len(moving.movers), draw.choice((1, 1, 2)))):
        control, members = moving.bench.controls[mover.members[0]], mover.members
        figure = draw.choice([*moving.figures.get(control.name, ()), *control.rated])
        near = figure + draw.choice((-1, 1)) * draw.choice((hair(figure), abs(figure) * draw.random() / 5))
        level = 1.0 if control.role == "fault" else tidy(draw.choice((near, draw.uniform(*control.rated))), 5)
        level = level if level in mover.span else tidy(draw.uniform(mover.span.low, mover.span.high), 5)
        allowed = control.rated[0] <= level <= control.allowed[1] and not any(level in span for span in mover.barred)
        chosen = draw.sample(members, draw.choice((1, len(members), draw.randint(1, len(members)))))
        moved = {name: level for name, level in moved.items() if name not in chosen}
        moved |= dict.fromkeys(chosen, level) if allowed and draw.random() < 0.6 else {}
    return moved


def random_case(tested: Property, bench: Bench, draw: random.Random) -> Case:
    moving, timing, steps = tested.procedure.moving(bench), tested.procedure.timing(bench), StepList(bench)
    steps.power_up({})
    steps.hold({}, timing.lead_in, "start the record")
    for _ in range(draw.randint(1, 6)):
        brief = timing.blink * (timing.whole / timing.blink) ** draw.random()
        wait = draw.choices((brief, timing.whole * draw.random(), timing.whole), (16, 8, 16))[0]
        steps.hold(random_levels(moving, steps.levels, draw), max(int(wait), timing.blink), "move")
        if draw.random() < 1 / 40:
            steps.hold(steps.levels, picoseconds(1), "wait until nothing moves", Role.DRIFT)
    steps.hold(steps.levels, timing.whole, "watch")
    return steps.case("random")


def random_batches(tested: Property, runs: int, draw: random.Random) -> Iterator[list[Trial]]:
    procedure = tested.procedure
    for _ in range(runs // _BATCH):
        corner = draw.choice(procedure.corners())
        bench = procedure.bench(corner, draw.choice(procedure.strings(corner)))
        die = random_die(tested.rig.model, draw.choice((0, draw.randrange(10**9), draw.randrange(10**9))))
        edge = procedure.timing(bench).pin_edge
        yield [Trial(die, bench, random_case(tested, bench, draw), edge) for _ in range(_BATCH)]


def challenge(shared: tuple[dict[str, tuple[str, ...]], int], task: tuple[str, int]) -> Challenge:
    (sentences, times), (part, number) = shared, task
    rig, text = loaded(part, sentences[part]), sentences[part][number]
    usual = Property(rig, rig.spec.tested[number], Campaign())
    usual.test()
    if not usual.holds or usual.provoked or not usual.moving.movers:
        return Challenge(part, text)
    runs = sum(1 + len(finding.batch) for finding in usual.findings)
    plain = Property(rig, usual.item, Campaign())
    for batch in random_batches(plain, times * runs, random.Random(text)):
        plain.attempt(batch)
        if broken := plain.failure or plain.outlier:
            return Challenge(part, text, runs, broken.message)
    return Challenge(part, text, runs)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", default=list(shipped_parts()), metavar="PART")
    parser.add_argument("--sentences", type=int, default=50, help="for each part (default: 50)")
    parser.add_argument("--times", type=int, default=100, help="plain runs for each of the usual (default: 100)")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=cores())
    arguments = parser.parse_args()

    draw = random.Random(arguments.seed)
    sentences = {part: sentences_for(part, arguments.sentences, draw) for part in arguments.parts}
    tasks = [(part, number) for part in sentences for number in range(arguments.sentences)]
    tried = run_tasks(challenge, (sentences, arguments.times), tasks, arguments.jobs)
    rows = []
    for part in sentences:
        passed = [each for each in tried if each.part == part and each.runs]
        overturned = sum(bool(each.overturned) for each in passed)
        rows.append([part, arguments.sentences, len(passed), sum(each.runs for each in passed), overturned])
    print(tabulate(rows, ["part", "sentences", "passed", "runs", "overturned"]))
    for each in (each for each in tried if each.overturned):
        print(f"{each.part}: {each.sentence}\n    {each.overturned}")
    return int(any(each.overturned for each in tried))


if __name__ == "__main__":
    sys.exit(main())
