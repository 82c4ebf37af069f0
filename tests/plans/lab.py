"""A simulated lab: it runs a plan's own steps on the model, and fills in its results sheet."""

import csv
from functools import cache

import pytest

from mpverify.checking.findings import run_trial
from mpverify.checking.rig import Rig
from mpverify.language import load_spec, shipped_parts
from mpverify.monitor import Context
from mpverify.plans.building.planner import draw_up
from mpverify.plans.sheet.judging import judge_sheets
from mpverify.plans.sheet.stamp import Sampling
from mpverify.stimulus import Case
from mpverify.stimulus.trials import Trial

parts = pytest.mark.parametrize(
    "part", [pytest.param(part, marks=[pytest.mark.slow] * (part != "MP3388")) for part in shipped_parts()]
)
"""A whole plan takes several seconds, so only one is made unless the slow tests are asked for."""


@cache
def plan_of(part):
    return draw_up(part, Sampling())


@cache
def rig_of(part):
    return Rig.of(load_spec(part))


def item_of(part, test):
    return next(item for item in rig_of(part).spec.tested if item.id == test.id)


def carry_out(part, test, die, corner=0):
    """What each run of `test` shows on `die`."""
    rig, variant = rig_of(part), test.corners[corner]
    procedure = rig.procedure(item_of(part, test))
    bench = procedure.bench(variant.settings, variant.string)
    return [run_trial(rig, procedure, Trial(die, bench, Case("", stimulus))) for stimulus in variant.stimuli]


def own_spec(folder, text):
    (folder / "own.req").write_text(text, encoding="utf-8")
    return folder / "own.req"


def planned(id, part="MP3388"):
    return next(test for test in _plan_with(id, part).tests if test.id == id)


@cache
def _plan_with(id, part):
    return plan_of(part) if part == "MP3388" else draw_up(part, Sampling(only=(id,)))


def first_runs(test):
    return test.corners[0].runs_for(test.corners[0].strings[0])


def actions(test):
    return [step.action for sequence in test.sequences for step in sequence.steps]


def bisected(part, test, die):
    """The reading that the first run's bisection finds on `die`, and how many trials that took."""
    rig, (run,), trials = rig_of(part), first_runs(test), []
    settings = test.corners[0].settings
    context = Context(rig.spec.strings(settings), settings)

    def sees(stimulus):
        trials.append(stimulus)
        return run.method.shows(rig.run(stimulus, die, [each.signal for each in run.probes]), context, run.strings[0])

    return run.method.find(sees), len(trials)


def read_rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def write_rows(path, rows, *, title="", encoding="utf-8", **dialect):
    with path.open("w", encoding=encoding, newline="") as file:
        file.write(title)
        writer = csv.DictWriter(file, list(rows[0]), **dialect)
        writer.writeheader()
        writer.writerows(rows)
    return path


def judged(spec, *paths, **options):
    return {result.id: result for result in judge_sheets(load_spec(spec), paths, **options).results}
