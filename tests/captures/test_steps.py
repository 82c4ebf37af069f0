"""Step measurements on captures that are clipped, or in which one step goes unanswered."""

import numpy as np
import pytest

from mpverify.judging import judge
from mpverify.language import load_spec
from tests.captures.test_forms import logic
from tests.captures.test_judging import T, noisy, scope, steps

SPEC = """signal EN, VOUT: V
limit RISE max 1ms measure rise time of VOUT when EN > 2V
limit OVER max 5% measure overshoot of VOUT when EN > 2V
limit SETTLE max 1ms measure settling time of VOUT to within 300mV when EN > 2V
limit PEAK max 32V measure peak of VOUT
limit DELAY max 1ms measure delay from EN > 2V to VOUT > 25V
req TOP: always VOUT < 32V
"""
EN = steps(0, 1, 5)
AFTER = np.maximum(T - 1e-3, 0)
GOOD = 30 * (1 - np.exp(-AFTER / 1e-4))
RINGING = 30 * (1 - np.exp(-AFTER / 1e-5) * np.cos(AFTER * 3e5))


@pytest.fixture
def run(save):
    def judged(*texts, **options):
        files = [save(text, f"shot{n}.csv") for n, text in enumerate(texts)]
        return {each.id: each for each in judge(load_spec(save(SPEC, "mine.req")), files, **options).results}

    return judged


@pytest.mark.parametrize("form", [scope, logic])
def test_a_short_flat_top_on_a_noisy_channel_passes_nothing(run, form):
    results = run(form(T, EN=EN, VOUT=np.minimum(noisy(RINGING, 0.05), 31)))
    assert [results[id].verdict for id in ("OVER", "PEAK", "TOP")] == ["INCONCLUSIVE"] * 3
    assert (results["OVER"].readings, results["OVER"].margin, results["PEAK"].margin) == (None, None, None)


@pytest.mark.parametrize("form", [scope, logic])
def test_a_flat_top_with_no_noise_passes_nothing_until_it_is_vouched_for(run, form):
    shot = form(T, EN=EN, VOUT=np.minimum(RINGING, 31))
    assert [run(shot)[id].verdict for id in ("OVER", "PEAK", "TOP")] == ["INCONCLUSIVE"] * 3
    assert run(shot, signals={"VOUT": "VOUT unclipped"})["TOP"].verdict == "PASS"


TWICE = steps(0, 0.5, 5, 2, 0, 3, 5, 4.5, 0)


def answers(first, second, rest=0):
    """An output that rises to each level in turn, while `TWICE` is high."""
    rises = (1 - np.exp(-np.maximum(T - start, 0) / 5e-5) for start in (0.5e-3, 3e-3))
    return rest + (TWICE > 0) * np.where(T < 2.5e-3, (first - rest) * next(rises), (second - rest) * next(rises))


@pytest.mark.parametrize(
    ("levels", "verdict"),
    [((30, 30), "PASS"), ((30, 29, 12), "PASS")]
    + [(levels, "INCONCLUSIVE") for levels in [(30, 0), (0, 30), (30, 12, 12), (30, 15), (0, 0), (12, 12, 12)]],
)
def test_a_dead_step_has_not_settled(run, levels, verdict):
    results = run(logic(T, EN=TWICE, VOUT=answers(*levels)))
    assert [results[id].verdict for id in ("SETTLE", "OVER")] == [verdict] * 2


@pytest.mark.parametrize(
    ("enable", "output", "verdict"),
    [
        (TWICE, steps(0, 0.7, 30, 2.1, 0, 3.2, 30), "PASS"),
        (TWICE, steps(0, 0.7, 30), "INCONCLUSIVE"),
        (TWICE, steps(0, 0.7, 30, 2.1, 0, 2.9, 30), "INCONCLUSIVE"),
        (TWICE, 30, "INCONCLUSIVE"),
        (steps(0, 0.5, 5, 2, 0, 2.01, 5), steps(0, 0.7, 30), "PASS"),
    ],
    ids=["answered twice", "stuck", "early", "stuck throughout", "chatter"],
)
def test_a_delay_whose_effect_is_there_before_its_cause(run, enable, output, verdict):
    assert run(logic(T, EN=enable, VOUT=output))["DELAY"].verdict == verdict


def test_a_capture_with_no_answer_is_not_outvoted_by_a_good_one(run):
    good, dead = scope(EN=EN, VOUT=noisy(GOOD, 0.03)), scope(EN=steps(0, 1, 5, 1.8, 0), VOUT=noisy(0, 0.03))
    assert {result.verdict for result in run(good).values()} == {"PASS"}
    results = run(good, dead)
    assert [results[id].verdict for id in ("RISE", "DELAY")] == ["INCONCLUSIVE"] * 2
    rise = run(good, scope(EN=EN, VOUT=noisy(0, 0.03)))["RISE"]
    assert (rise.verdict, rise.readings.count) == ("INCONCLUSIVE", 1) and "shot1.csv" in rise.message
