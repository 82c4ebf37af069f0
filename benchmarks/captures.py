"""Time and memory to judge a long scope export, beside bare reads of the same file.

    python benchmarks/captures.py [MILLIONS_OF_ROWS ...]

The file is a noisy 8-bit capture of a shorted string on four channels. Each command runs in a fresh process, and
its start-up counts. Peak memory comes from `os.wait4`, so this needs Linux or macOS.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from tabulate import tabulate

RECORD_SECONDS = 10e-3
BLOCK_ROWS = 100_000
MAPS = ["--map", "LED3=CH1", "--map", "I_LED3=CH2/10ohm", "--map", "VIN=CH3", "--map", "EN=CH4"]
JUDGE = [sys.executable, "-m", "mpverify", "judge", "MP3388", *MAPS]
ARROW = "import sys; from pyarrow import csv; csv.read_csv(sys.argv[1], csv.ReadOptions(skip_rows=1))"
LOADTXT = "import sys, numpy; numpy.loadtxt(sys.argv[1], delimiter=',', skiprows=2)"
NOISY = "use MP3388\nreq R: when LEDx > 5.5V for 1ms then I_LEDx < 0.1mA within 0.1ms\n"
"""A rule that fails, and whose threshold noise crosses, so that it is judged again under every remedy."""
COMMANDS = {
    "pyarrow.csv.read_csv": [sys.executable, "-c", ARROW],
    "numpy.loadtxt": [sys.executable, "-c", LOADTXT],
    "judge": JUDGE,
    "judge, a noisy rule that fails": [*JUDGE[:4], "noisy.req", *MAPS],
    "judge --filter 1us": [*JUDGE, "--filter", "1us"],
    "judge --hysteresis": [*JUDGE, "--hysteresis", "I_LEDx=0.5mA"],
}


def write_capture(path: Path, rows: int) -> None:
    """The short comes at 0, and the string turns off 1.6 ms later."""
    noise = np.random.default_rng(0)
    with path.open("w", encoding="ascii") as file:
        file.write("x-axis,1,2,3,4\nsecond,Volt,Volt,Volt,Volt\n")
        for first in range(0, rows, BLOCK_ROWS):
            t = (np.arange(first, min(rows, first + BLOCK_ROWS)) / rows - 0.5) * RECORD_SECONDS
            channels = ((np.where(t < 0, 0.6, 9), 16), (np.where(t < 1.6e-3, 0.199, 0), 0.32), (12, 16), (5, 8))
            columns = [[f"{each:+.9E}" for each in t.tolist()]]
            for volts, full_scale in channels:
                step = full_scale / 256
                printed = np.array([f"{code * step:+.6E}" for code in range(-16, 240)], dtype=object)
                columns.append(printed[np.rint(volts / step + noise.normal(16, 0.7, len(t))).astype(int)].tolist())
            file.write("\n".join(map(",".join, zip(*columns, strict=True))) + "\n")


def measure(command: list[str], folder: str) -> tuple[float, float, float]:
    """Seconds on the clock, seconds of CPU, and the peak of resident megabytes. The command must reach a verdict."""
    started = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, cwd=folder)
    _, status, usage = os.wait4(process.pid, 0)
    if os.waitstatus_to_exitcode(status) not in (0, 1):
        raise SystemExit(f"failed: {' '.join(command)}")
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return time.perf_counter() - started, usage.ru_utime + usage.ru_stime, peak / 1e6


def main() -> None:
    table = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "scope.csv")
        Path(folder, "noisy.req").write_text(NOISY, encoding="utf-8")
        for millions in map(float, sys.argv[1:] or (1, 3, 10)):
            write_capture(path, round(millions * 1e6))
            figures = {name: measure([*command, str(path)], folder) for name, command in COMMANDS.items()}
            peer = figures["numpy.loadtxt"][1]
            size = path.stat().st_size / 1e6
            table += [[millions, size, name, *each, each[1] / peer] for name, each in figures.items()]
    headings = ["million rows", "file MB", "command", "clock s", "CPU s", "peak MB", "CPU / loadtxt"]
    print(tabulate(table, headings, floatfmt=("g", ".0f", "", ".1f", ".1f", ".0f", ".2f")))


if __name__ == "__main__":
    main()
