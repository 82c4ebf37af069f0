"""The whole simulator (plant, automata, recording) beside ngspice on the same circuit and span, and on longer spans.

Each run starts from cold with a new `Simulator`, and records VOUT, the switch current and every string. Times are CPU
time, the best of several runs. PWM dimming is the hard case, since the loop is disturbed again before it has settled.
"""

import os
import time
from itertools import pairwise
from typing import Final

from attrs import evolve
from plant import CASES, Case, run_ngspice
from tabulate import tabulate

from mpverify.core.units import format_quantity
from mpverify.model import Simulator

REPEATS: Final = 20
COMPARED: Final = [case for case in CASES if case.name in ("continuous, 12 V, 1.25 MHz", "open string", "PWM dimming")]


def simulator_seconds(case: Case) -> float:
    strings = range(1, case.model.strings + 1)
    record = ["VOUT", "I_SW", *(f"{name}{string}" for name in ("LED", "I_LED") for string in strings)]
    stimulus, times = case.stimulus, []
    for _ in range(REPEATS):
        start = time.process_time()
        Simulator(case.model).run(stimulus, {}, record)
        times.append(time.process_time() - start)
    return min(times)


def ngspice_seconds(case: Case) -> float:
    before, start = os.times().children_user, time.perf_counter()
    run_ngspice(case)
    return os.times().children_user - before or time.perf_counter() - start  # Windows does not time children


def shown(seconds: float) -> str:
    return format_quantity(seconds, "s", 3)


def main() -> None:
    rows = []
    for case in COMPARED:
        peer, own = ngspice_seconds(case), simulator_seconds(case)
        rows.append((case.name, shown(case.span), shown(peer), shown(own), f"{peer / own:,.0f}"))
    print(tabulate(rows, ("Case", "Span", "ngspice", "mpverify", "Times faster"), disable_numparse=True), end="\n\n")

    dimming = next(case for case in CASES if case.event == "dim")
    spans = 0.01, 0.1, 1.0
    times = [simulator_seconds(evolve(dimming, span=span)) for span in spans]
    growth = ["", *(f"{later / earlier:.1f}" for earlier, later in pairwise(times))]
    scaling = zip(map(shown, spans), map(shown, times), growth, strict=True)
    print(tabulate(scaling, ("Span, with PWM dimming", "mpverify", "Times the last"), disable_numparse=True))


if __name__ == "__main__":
    main()
