"""The worked examples that fix what a rule means."""

import tomllib
from pathlib import Path

import numpy as np
import pytest

from mpverify.core.diagnostics import InputError
from mpverify.core.trace import Signal, Trace
from mpverify.core.units import picoseconds, seconds
from mpverify.monitor import Context
from tests.monitor.bench import over_strings, spec_of

PATHS = [Path(__file__).parents[1] / "cases" / name for name in ("rules.toml", "forms.toml")]
CASES = [case for path in PATHS for case in tomllib.loads(path.read_text(encoding="utf-8"))["case"]]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_case(case):
    if case["verdict"] == "ERROR":
        with pytest.raises(InputError):
            spec_of(case["spec"])
        return
    spec = spec_of(case["spec"])
    heading, *rows = (line.split(",") for line in case["trace"].split())
    times, *columns = np.array(rows, float).T
    times = np.array([picoseconds(time) for time in times])
    trace = Trace.of({name: Signal(times, column) for name, column in zip(heading[1:], columns, strict=True)})
    outcome = over_strings(spec.requirements[0].rule, trace, Context(spec.strings({}), {}))
    assert outcome.verdict == case["verdict"]
    if "at" in case:
        assert seconds(outcome.at) == pytest.approx(case["at"], abs=5e-8)
