"""What the simulator tells a search."""

import pytest
from attrs import evolve

from mpverify.core.steps import Role
from mpverify.model import Journal
from tests.model.bench import hold, simulator, stimulus

DRIFT = evolve(hold(1000), role=Role.DRIFT)
CHOPPED = {"PWMI__frequency": 2e4, "PWMI__duty": 0.5}


def test_landmarks_are_the_dies_own():
    found = simulator("MP3388").landmarks(stimulus("MP3388"), {"short_time": 1.9e-3, "enable_falling": 0.7})
    assert found.thresholds["EN"] == (0.7, 1.3)
    assert {3.7, 3.9} <= {round(level, 9) for level in found.thresholds["VIN"]}  # its comparator is on VCC
    assert {400_000_000, 1_900_000_000} <= set(found.timers)


def test_visits_tell_the_steps_apart_and_leave_the_trace_alone():
    steps = stimulus("MP3388", hold(1), hold(1, LED1=7), hold(1), hold(1, LED1=None))
    journal = Journal(stops=range(len(steps.setup), len(steps.all_steps)))
    watched, plain = (simulator("MP3388").run(steps, {}, ["I_LED1"], each) for each in (journal, None))
    assert [journal.visits.index(visit) for visit in journal.visits] == [0, 1, 2, 2]
    ours, theirs = (trace.signals["I_LED1"] for trace in (watched, plain))
    assert ours.times[ours.values < 1e-3][0] == theirs.times[theirs.values < 1e-3][0] == pytest.approx(2.6e9)


def test_a_run_ends_early_only_if_it_never_comes_to_rest():
    resting, busy = (stimulus("MP3388", hold(5, **sets), DRIFT) for sets in ({}, CHOPPED))
    ends = [simulator("MP3388").run(steps, {}, ["VOUT", "PWMI.duty"]) for steps in (resting, busy)]
    assert ends[0].end == resting.duration and 0 < ends[1].end < busy.duration // 10
    assert {signal.times[-1] for signal in ends[1].signals.values()} == {ends[1].end}


def test_a_set_up_that_never_comes_to_rest_leaves_no_record():
    steps = stimulus("MP3388", hold(1))
    busy = evolve(steps, setup=(*steps.setup, hold(5, **CHOPPED), DRIFT))
    assert simulator("MP3388").run(busy, {}, ["VOUT"], Journal(shared=len(steps.setup))).end == 0


def test_a_converter_with_no_diode_lets_its_output_drain_cheaply():
    trace = simulator("MPQ3386").run(stimulus("MPQ3386", hold(10, NO_DIODE=1), DRIFT), {}, ["VOUT"])
    assert trace.end == 1010 * 10**9 and trace.signals["VOUT"].values[-1] < 20


@pytest.mark.parametrize(("milliseconds", "progress"), [(0.4, 0.25), (1.2, 0.75), (2, 1)])
def test_the_journal_says_how_near_each_strings_timer_came_to_running_out(milliseconds, progress):
    chip, journal = simulator("MP3388"), Journal()
    edges = [edge for automaton in chip.model.tree.automata for edge in automaton.edges]
    marking = next(number for number, edge in enumerate(edges) if edge.target.name == "shorted")
    chip.run(stimulus("MP3388", hold(milliseconds, LED3=7), hold(1, LED3=None)), {}, [], journal)
    assert journal.progress[:, marking].tolist() == pytest.approx([0, 0, progress, 0, 0, 0, 0, 0])
    assert bool(journal.taken >> marking & 1) == (progress == 1)
