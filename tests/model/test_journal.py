"""What the simulator tells a search."""

import pytest

from mpverify.model import Journal
from tests.model.bench import hold, simulator, stimulus


def test_landmarks_are_the_dies_own():
    found = simulator("MP3388").landmarks(stimulus("MP3388"), {"short_time": 1.9e-3, "enable_falling": 0.7})
    assert found.thresholds["EN"] == (0.7, 1.3)
    assert {3.7, 3.9} <= {round(level, 9) for level in found.thresholds["VIN"]}  # its comparator is on VCC
    assert {400_000_000, 1_900_000_000} <= set(found.timers)


def test_visits_tell_the_steps_apart_and_leave_the_trace_alone():
    steps = stimulus("MP3388", hold(1), hold(1, LED1=7), hold(1), hold(1, LED1=None))
    journal = Journal(visits=[])
    watched, plain = (simulator("MP3388").run(steps, {}, ["I_LED1"], each) for each in (journal, None))
    assert [journal.visits.index(visit) for visit in journal.visits] == [0, 1, 2, 2]
    ours, theirs = (trace.signals["I_LED1"] for trace in (watched, plain))
    assert ours.times[ours.values < 1e-3][0] == theirs.times[theirs.values < 1e-3][0] == pytest.approx(2.6e9)


def test_a_run_ends_early_only_if_it_never_comes_to_rest():
    resting, busy = stimulus("MP3388", hold(1000)), stimulus("MP3388", hold(1000, PWMI__frequency=2e4, PWMI__duty=0.5))
    ends = [simulator("MP3388").run(steps, {}, ["VOUT", "PWMI.duty"], Journal(effort=3)) for steps in (resting, busy)]
    assert ends[0].end == resting.duration and 0 < ends[1].end < busy.duration // 10
    assert {signal.times[-1] for signal in ends[1].signals.values()} == {ends[1].end}
