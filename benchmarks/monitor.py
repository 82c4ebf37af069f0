"""The monitor beside Reelay and RTAMT, on one short-string rule and one record of a million samples.

The peers cost the same for each sample, and are given the start of the record. Each has its input ready in its own
form, and its rule parsed, before the clock starts. Times are CPU time, the best of a few runs.
"""

import time
from collections.abc import Callable, Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import Final

import numpy as np
from tabulate import tabulate

from mpverify.core.trace import Signal, Trace
from mpverify.language import load_spec
from mpverify.language.tree import Rule
from mpverify.monitor import Context, monitor

SAMPLES: Final = 1_000_000
REELAY_SAMPLES: Final = 200_000
RTAMT_SAMPLES: Final = 20_000
INTERVAL: Final = 800_000
"""In picoseconds: one sample for each cycle at 1.25 MHz."""
WINDOW: Final = 2375
"""1.9 ms, in samples."""
SHORT: Final = "when LED > 5.9V for {}ps then I_LED < 1mA"
CONTEXT: Final = Context((), {})


def record(window: int, *, late: bool = False) -> Trace:
    """A noisy pin that is shorted for two windows in every four. The string goes off just in time, or just too late."""
    rng, phase = np.random.default_rng(0), np.arange(SAMPLES) % (4 * window)
    shorted = (window <= phase) & (phase < 3 * window)
    off = (2 * window + (5 if late else -5) <= phase) & (phase < 3 * window + 5)
    times = np.arange(SAMPLES) * INTERVAL
    pin = np.where(shorted, 9, 0.6) + rng.normal(0, 0.02, SAMPLES)
    current = np.where(off, 0, 0.02) + rng.normal(0, 1e-4, SAMPLES)
    return Trace.of({"LED": Signal(times, pin), "I_LED": Signal(times, current)})


def rule(text: str) -> Rule:
    path = Path("benchmark.req")
    return load_spec(path, overlay={path: f"signal LED: V\nsignal I_LED: A\n{text}"}).requirements[0].rule


def ours(trace: Trace, text: str = SHORT, window: int = WINDOW) -> Callable[[], bool]:
    parsed = rule(text.format(window * INTERVAL))
    return lambda: monitor(parsed, trace, CONTEXT, None).verdict == "PASS"


def columns(trace: Trace, samples: int) -> dict[str, list[float]]:
    return {name.lower(): signal.values[:samples].tolist() for name, signal in trace.signals.items()}


def with_reelay(trace: Trace) -> Callable[[], bool]:
    import reelay

    data = columns(trace, REELAY_SAMPLES)
    rows = [dict(zip(data, row, strict=True)) for row in zip(*data.values(), strict=True)]
    pattern = f"historically[0:{WINDOW}] {{led > 5.9}} implies {{i_led < 0.001}}"

    def run() -> bool:
        update = reelay.discrete_timed_monitor(pattern=pattern, condense=True).update
        return all([change["value"] for row in rows if (change := update(row))])  # noqa: C419  (no early exit)

    return run


def with_rtamt(trace: Trace) -> Callable[[], bool]:
    import rtamt

    data, spec = columns(trace, RTAMT_SAMPLES), rtamt.StlDiscreteTimeOfflineSpecification()
    for name in data:
        spec.declare_var(name, "float")
    spec.spec = f"(historically[0:{WINDOW}] (led > 5.9)) implies (i_led < 0.001)"
    spec.parse()
    return lambda: all(margin > 0 for _, margin in spec.evaluate({"time": list(range(RTAMT_SAMPLES)), **data}))


def seconds(run: Callable[[], bool], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        start = time.process_time()
        passed = run()
        times.append(time.process_time() - start)
        assert passed
    return min(times)


def beside_peers() -> Iterator[tuple[str, ...]]:
    good, bad = record(WINDOW), record(WINDOW, late=True)
    assert not ours(bad)()
    rate = SAMPLES / seconds(ours(good), 30)
    yield "mpverify", f"{SAMPLES:,}", f"{rate:,.0f}", "", ""
    peers = (("Reelay", with_reelay, REELAY_SAMPLES, 100), ("RTAMT", with_rtamt, RTAMT_SAMPLES, 1000))
    for name, prepare, samples, target in peers:
        if not find_spec(name.lower()):
            yield name, "not installed"
            continue
        assert not prepare(bad)()
        theirs = samples / seconds(prepare(good), 3)
        yield name, f"{samples:,}", f"{theirs:,.0f}", f"{rate / theirs:,.0f}", f"{target:,}"


def by_window() -> Iterator[tuple[str, ...]]:
    for text in (SHORT, "always mean of LED over {}ps < 10V", "always peak of LED over {}ps < 10V"):
        costs = [seconds(ours(record(window), text, window), 5) for window in (WINDOW, 10 * WINDOW, 100 * WINDOW)]
        yield text.replace("{}ps", "W"), *(f"{cost * 1e3:.1f} ms" for cost in costs), f"{costs[-1] / costs[0]:.2f}"


if __name__ == "__main__":
    headers = ("monitor", "samples", "samples/s", "mpverify is faster by", "target")
    print(tabulate(beside_peers(), headers, disable_numparse=True), end="\n\n")
    print(tabulate(by_window(), ("a million samples", "W = 1.9 ms", "19 ms", "190 ms", "ratio"), disable_numparse=True))
