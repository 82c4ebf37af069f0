"""Step measurements on captures that are clipped, or in which one step goes unanswered."""

import numpy as np
import pytest

from mpverify.captures.conditioning import cut_peaks, unclipped
from mpverify.core.trace import Signal
from mpverify.judging import judge
from mpverify.language import load_spec
from tests.captures.test_forms import logic
from tests.captures.test_judging import T, noisy, scope, steps
from tests.conftest import run as command

SPEC = """signal EN, VOUT: V
limit RISE max 1ms measure rise time of VOUT when EN > 2V
limit OVER max 5% measure overshoot of VOUT when EN > 2V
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
    def judged(*texts):
        files = [save(text, f"shot{n}.csv") for n, text in enumerate(texts)]
        return {result.id: result for result in judge(load_spec(save(SPEC, "mine.req")), files).results}

    return judged


@pytest.mark.parametrize("form", [scope, logic])
def test_a_short_flat_top_on_a_noisy_channel_passes_nothing(run, form):
    results = run(form(T, EN=EN, VOUT=np.minimum(noisy(RINGING, 0.05), 31)))
    assert [results[id].verdict for id in ("OVER", "PEAK", "TOP")] == ["INCONCLUSIVE"] * 3
    assert (results["OVER"].readings, results["OVER"].margin, results["PEAK"].margin) == (None, None, None)


def test_a_flat_top_with_no_noise_gets_a_note(save):
    shot = save(logic(T, EN=EN, VOUT=np.minimum(RINGING, 31)), "shot.csv")
    done = command("judge", save(SPEC, "mine.req"), shot)
    assert done.exit_code == 0 and "`VOUT` has a peak that is flat at 31" in done.stdout


@pytest.mark.parametrize("rms", [0, 0.3, 0.6, 1, 3])
@pytest.mark.parametrize("shape", [GOOD, RINGING, 6 * steps(0, 1, 5, 1.5, 0)])
def test_a_converters_codes_are_not_taken_for_clipping(shape, rms):
    codes = np.rint(noisy(shape * 5, rms))
    assert not unclipped(Signal(np.arange(len(T)), codes, interval=1))[1] and not cut_peaks(codes)


def test_a_capture_with_no_answer_is_not_outvoted_by_a_good_one(run):
    good, dead = scope(EN=EN, VOUT=noisy(GOOD, 0.03)), scope(EN=steps(0, 1, 5, 1.8, 0), VOUT=noisy(0, 0.03))
    assert {result.verdict for result in run(good).values()} == {"PASS"}
    results = run(good, dead)
    assert [results[id].verdict for id in ("RISE", "DELAY")] == ["INCONCLUSIVE"] * 2
    rise = run(good, scope(EN=EN, VOUT=noisy(0, 0.03)))["RISE"]
    assert (rise.verdict, rise.readings.count) == ("INCONCLUSIVE", 1) and "shot1.csv" in rise.message
