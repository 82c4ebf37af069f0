"""The loop that judges again, the one verdict on a number, the record of observations, and the monitor's edge."""

import math

import numpy as np
import pytest
from attrs import evolve
from pytest import approx

from mpverify.core.results import Result, Verdict
from mpverify.core.trace import Signal
from mpverify.monitor import Disturbance, Outcome, first_doubt, mean_between, other_than, possibly, surely
from mpverify.monitor.observations import BenchFinding, Observation, result_of
from tests.monitor.bench import CONTEXT, MS, NAN, row_of, rule_of, trace_of

ROW = row_of("min 1V max 2V measure mean of X")
BLANK = Result(part="P", id="R", verdict=Verdict.UNTESTED, evidence="bench")


def test_the_first_disturbance_that_overturns_is_the_doubt_and_later_ones_are_not_made():
    def disturbances():
        yield Disturbance("nothing to try", [], other_than(Verdict.FAIL))
        yield Disturbance("only one of two", [Verdict.PASS, Verdict.FAIL], other_than(Verdict.FAIL))
        yield Disturbance("both", [Verdict.PASS, Verdict.VACUOUS], other_than(Verdict.FAIL), "--filter")
        raise AssertionError

    doubt = first_doubt(Outcome, disturbances())
    assert (doubt.cause, doubt.remedy, doubt.again.verdict) == ("both", "--filter", "VACUOUS")
    assert first_doubt(Outcome, [Disturbance("harmless", [Verdict.FAIL], {Verdict.PASS})]) is None


@pytest.mark.parametrize(
    ("low", "high", "uncertainty", "guard_band", "verdict"),
    [
        (2, 2, None, 0, "PASS"),
        (2.01, 2.01, 0.1, 0, "FAIL"),
        (1.95, 1.95, 0.1, 1, "INCONCLUSIVE"),
        (2.05, 2.05, 0.1, 1, "INCONCLUSIVE"),
        (1.5, 1.5, None, 1, "INCONCLUSIVE"),
        (3, math.inf, None, 0, "FAIL"),
        (-math.inf, 1.5, None, 0, "INCONCLUSIVE"),
        (-math.inf, math.inf, None, 0, "INCONCLUSIVE"),
    ],
)
def test_the_verdict_on_a_number(low, high, uncertainty, guard_band, verdict):
    assert BenchFinding.of_number(ROW, low, high, uncertainty, guard_band).verdict == verdict


def test_a_number_does_not_pass_by_its_sign():
    assert "sign" in BenchFinding.of_number(row_of("max 1uA measure mean of I"), -5e-6, -5e-6, None, 0).objection


def test_the_worst_observation_that_counts_decides_and_all_are_logged():
    seen = [Observation(finding=BenchFinding.of_number(ROW, each, each, None, 0)) for each in (1.5, 1.9, 7)]
    assert (result_of(BLANK, ROW, seen).verdict, result_of(BLANK, ROW, seen).margin.value) == ("FAIL", -5)
    result = result_of(BLANK, ROW, [*seen[:2], evolve(seen[2], superseded=True)])
    assert (result.verdict, result.margin.value, result.readings.highest) == ("PASS", 0.1, 1.9)
    assert [each.superseded for each in result.log] == [False, False, True]


def test_spans_are_in_picoseconds():
    trace = trace_of(X=[(0, 0), (2, 2), (4, 0), (5, NAN), (6, 0)])
    above, touching = (rule_of(f"always X {test}").condition for test in ("> 1V", ">= 2V"))
    sure, maybe = (find(above, trace, CONTEXT, None) for find in (surely, possibly))
    assert (sure.starts.tolist(), sure.ends.tolist()) == ([MS], [3 * MS])
    assert maybe.lengths.tolist() == [2 * MS, 2 * MS]
    assert surely(touching, trace, CONTEXT, None).lengths.tolist() == [1]


@pytest.mark.parametrize(
    ("values", "held", "mean"),
    [((0, 0, 4, 9), False, 1.9), ((0, 0, 4, 9), True, 0), ((NAN, 2, 2, 9), True, 2), ((2, NAN, 2, 2), True, NAN)],
)
def test_a_mean_is_by_time_and_bears_a_little_unknown_data(values, held, mean):
    signal = Signal(np.array([0, 50, 1000, 1000]), np.array(values, float), held)
    assert mean_between(signal, 0, 1000) == approx(mean, nan_ok=True)
