"""Time and memory to judge a long scope export, beside bare reads of the same file.

    python benchmarks/captures.py [MILLIONS_OF_ROWS ...]
    python benchmarks/captures.py forms    # .lvm, .xlsx, clock times and units in cells

The file is a noisy 8-bit capture of a shorted string on four channels. Each command runs in a fresh process, and
its start-up counts. Peak memory comes from `os.wait4`, so this needs Linux or macOS.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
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


def write_other_forms(folder: str, rows: int) -> dict[str, Path]:
    """The same four channels, in the forms that have readers of their own or are read row by row."""
    from openpyxl import Workbook

    samples = np.random.default_rng(0).normal(5, 0.1, (rows, 4)).round(4).tolist()
    names = ("CH1", "CH2", "CH3", "CH4")

    def table(headings: str, time: Callable[[int], str], separator: str = ",") -> str:
        lines = (separator.join([time(n), *map(str, row)]) for n, row in enumerate(samples))
        return separator.join([headings, *names]) + "\n" + "\n".join(lines) + "\n"

    texts = {
        "plain.csv": table("time", lambda n: f"{n}e-3"),
        "labview.lvm": "LabVIEW Measurement\n" + table("X_Value", lambda n: f"{n}e-3", "\t"),
        "units.csv": table("time", lambda n: f"{n} ms"),
        "clock.csv": table("time", lambda n: f"09:{n // 60_000:02}:{n % 60_000 / 1000:06.3f}"),
    }
    for name, text in texts.items():
        Path(folder, name).write_text(text, encoding="ascii")
    book = Workbook(write_only=True)
    tab = book.create_sheet()
    for row in [["time", *names], *([n / 1000, *row] for n, row in enumerate(samples[: rows // 10]))]:
        tab.append(row)
    book.save(Path(folder, "a tenth.xlsx"))
    return {name: Path(folder, name) for name in (*texts, "a tenth.xlsx")}


def compare_forms() -> None:
    with tempfile.TemporaryDirectory() as folder:
        paths = write_other_forms(folder, 1_000_000)
        peer = measure([sys.executable, "-c", LOADTXT, str(paths["plain.csv"])], folder)[1]
        figures = {name: measure([*JUDGE[:3], "inspect", str(path)], folder) for name, path in paths.items()}
    table = [[name, each[1], each[1] / peer] for name, each in figures.items()]
    print(tabulate(table, ["a million rows", "CPU s", "CPU / loadtxt"], floatfmt=".1f"))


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
    compare_forms() if sys.argv[1:] == ["forms"] else main()
