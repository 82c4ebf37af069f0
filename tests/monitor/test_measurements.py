"""Each way of reading a limit row, on a record whose answer is known. Times are in milliseconds."""

import pytest

from mpverify.monitor import Reading, accept, waveform
from tests.monitor.bench import CONTEXT, INF, MS, NAN, US, high, read, row_of, sampled, signal, trace_of

RAMP = [(0, 0), (10, 10)]
STAIRS = signal(*((n, n) for n in range(11)), held=True)
THERE_AND_BACK = [(0, 0), (5, 5), (10, 0)]
PULSES = high(*((t, t + 0.5) for t in (1, 3, 5, 7)))


def brackets(measurement):
    return [pytest.approx((reading.low, reading.high), rel=1e-6) for reading in measurement.readings]


@pytest.mark.parametrize(
    ("method", "x", "a", "expected"),
    [
        ("threshold of X rising at A", RAMP, [(4, 11)], [(4, 4)]),
        ("threshold of X falling at A", [(0, 10), (10, 0)], [(4, 11)], [(6, 6)]),
        ("threshold of X rising at A within 1ms", RAMP, [(4, 11)], [(3, 4)]),
        ("threshold of X rising at A within 1ms", STAIRS, [(4.5, 11)], [(3, 4)]),
        ("threshold of X rising at A within 0.1ms", STAIRS, [(4.5, 11)], [(3, 4)]),
        ("threshold of X rising at A within 1ms", RAMP, [], [(9, INF)]),
        ("threshold of X rising at A", RAMP, [(0, 11)], []),
        ("threshold of X rising at A within 1ms", THERE_AND_BACK, [(9, 11)], []),
        ("level of X rising at A within 1ms", STAIRS, [(4.5, 11)], [(3, 4)]),
        ("hysteresis of X rising at A over 0V..5V", THERE_AND_BACK, [(4, 7)], [(1, 1)]),
        ("hysteresis of X rising at A over 0V..5V", THERE_AND_BACK, [(4, 11)], [(4, INF)]),
        ("hysteresis of X rising at A over 0V..5V", RAMP, [], []),
    ],
)
def test_thresholds(method, x, a, expected):
    measurement = read(f"max 9V measure {method}", X=x, A=high(*a))
    assert brackets(measurement) == expected
    assert bool(measurement.message) == (not expected or expected[0][1] == INF)


@pytest.mark.parametrize(
    ("a", "b", "expected"),
    [
        ([(1, 4), (5, 9)], [(2, 4), (7, 9)], [(1e-3, 1e-3), (2e-3, 2e-3)]),
        ([(1, 11)], [], [(9e-3, INF)]),
        ([(1, 1.5), (5, 9)], [(7, 9)], [(2e-3, 2e-3)]),
        ([(1, 4), (5, 9)], [(2, 4)], [(1e-3, 1e-3), (4e-3, INF)]),
        ([(0, 11)], [(2, 11)], []),
        ([(2, 11)], [(1, 11)], []),
    ],
)
def test_delay(a, b, expected):
    assert brackets(read("max 1ms measure delay from A to B", A=high(*a), B=high(*b))) == expected


@pytest.mark.parametrize(("dwell", "low"), [("1ms", 6), ("0.5ms", 6.5), ("1us", 6.999)])
def test_a_threshold_on_a_dense_ramp(dwell, low):
    x = sampled(RAMP, US // 20, unit="V")
    (reading,) = read(f"max 9V measure threshold of X rising at A within {dwell}", X=x, A=high((7, 11))).readings
    assert low - 0.002 < reading.low <= low
    assert reading.high == pytest.approx(7, abs=1e-3)


def test_a_delay_is_uncertain_by_a_sample_interval():
    measurement = read("max 1ms measure delay from X > 2V to X > 5V", X=sampled(RAMP, 100 * US))
    assert brackets(measurement) == [(2.9e-3, 3.1e-3)]


@pytest.mark.parametrize(
    ("row", "x", "expected"),
    [
        ("max 1V measure mean of X", [(0, 0), (1, 10), (10, 10)], [(9.5, 9.5)]),
        ("max 1V measure mean of X while A", RAMP, [(4.25, 4.25)]),
        ("max 1V measure mean of X while X > 11V", RAMP, []),
        ("max 1V measure mean of X over 11ms", RAMP, []),
        ("max 1V measure mean of X", [(0, 1), (1, 1), (2, NAN), (3, 1), (10, 1)], [(-INF, INF)]),
        ("max 1V measure mean of X", signal((0, 1), (5, INF), (10, 1), ceiling=3), [(2, INF)]),
        ("max 1V measure peak of X while A", RAMP, [(7.5, 7.5)]),
        ("max 1V measure peak of X", [(0, 1), (1, NAN), (2, 4), (10, 1)], [(4, INF)]),
        ("max 1V measure trough of X while A", RAMP, [(1, 1)]),
        ("max 1V measure trough of (mean of X over 2ms)", RAMP, [(1, 1)]),
        ("max 1V measure trough of (mean of X over 20ms)", RAMP, []),
        ("max 1% measure duty of A", RAMP, [(0.25, 0.25)]),
        ("max 1Hz measure frequency of A", RAMP, [(500, 500)]),
        ("max 1Hz measure frequency of (X > 5V)", RAMP, []),
        ("max 1Hz measure frequency of (A or X > 5V)", [(0, 0), (3, 0), (4, NAN), (5, 0), (10, 0)], [(0, INF)]),
    ],
)
def test_steady_values(row, x, expected):
    measurement = read(row, X=x, A=PULSES)
    assert brackets(measurement) == expected
    assert expected or measurement.message


@pytest.mark.parametrize(
    ("row", "low", "high", "verdict"),
    [
        ("min 1V max 2V", 1, 2, "PASS"),
        ("min 1V max 2V", 1.9, 2.1, "INCONCLUSIVE"),
        ("min 1V max 2V", 2.1, INF, "FAIL"),
        ("min 1V max 2V", NAN, NAN, "INCONCLUSIVE"),
        ("max 0.3V", 0.1 + 0.2, 0.1 + 0.2, "PASS"),
        ("typ 1V", 1, 1, "UNTESTED"),
        ("min 2V measure level of X rising at A", 1.2, 1.3, "PASS"),
        ("min 2V measure level of X rising at A", 2.2, 2.3, "FAIL"),
        ("max 1V measure level of X falling at A", 1.2, 1.3, "PASS"),
        ("max 1V measure level of X falling at A", 0.7, 0.8, "FAIL"),
    ],
)
def test_a_row_accepts_only_a_bracket_that_lies_inside_it(row, low, high, verdict):
    assert accept(row_of(row), [Reading(low, low, high)])[0] == verdict


def test_a_picture_of_a_row_shows_its_limits():
    trace = trace_of(X=RAMP, A=high((4, 11)), B=high((6, 11)))
    level = waveform(row_of("min 1V max 2V measure threshold of X rising at A"), trace, CONTEXT, None)
    assert {each.name: each.thresholds for each in level.series} == {"X": (1, 2), "A": ()}
    delay = waveform(row_of("max 1ms measure delay from A to B"), trace, CONTEXT, None)
    assert dict(delay.marks) == {"cause": 4e-3, "max": 5e-3, "effect": 6e-3}


def test_a_picture_keeps_an_edge_upright():
    x = sampled([(0, 1), (10, 1)], MS // 10_000)
    x.values[33_333:] = 2
    x.values[33_400] = 3
    (drawn,) = waveform(row_of("max 2V measure peak of X"), trace_of(X=x), CONTEXT, None).series
    edge = drawn.values.index(2)
    assert drawn.times[edge] - drawn.times[edge - 1] == pytest.approx(1e-7)


def test_a_picture_keeps_a_spike_and_a_gap():
    x = sampled([(0, 1), (10, 1)], MS // 10_000)
    x.values[[33_333, 77_777]] = 9, NAN
    (drawn,) = waveform(row_of("max 2V measure peak of X"), trace_of(X=x), CONTEXT, None).series
    assert len(drawn.values) <= 300
    assert set(drawn.values) == {1, 9, None}
