"""`mpverify bench --test`: try a bench file's instruments against one another."""

import datetime
import platform
from collections import Counter
from collections.abc import Collection
from contextlib import ExitStack
from importlib.metadata import version
from itertools import count
from pathlib import Path

import click

from mpverify.cli.prompts import TerminalOperator
from mpverify.core.diagnostics import Span, error
from mpverify.core.files import write_text
from mpverify.core.results import Verdict
from mpverify.instruments.benchfile import read_instruments, require_addresses
from mpverify.instruments.drivers import require_libraries
from mpverify.instruments.operator import OperatorLeft
from mpverify.instruments.selftest import BenchTest, scope_name, stated_probes
from mpverify.instruments.virtual.loopback import Loopback
from mpverify.instruments.virtual.rack import Rack
from mpverify.instruments.wiring import HAND, BenchFile, Terminal
from mpverify.render.text import printable


class _Impatient(TerminalOperator):
    """Virtual instruments need no time."""

    def wait(self, seconds: float) -> None:
        pass

    def pause(self, seconds: float) -> None:
        pass


def try_bench(path: Path, *, virtual: bool) -> int:
    """Print each check as it is made, keep a transcript, and give the exit status."""
    require_libraries()
    bench, probes = read_instruments(path), stated_probes(path)
    if not bench.instruments:
        raise error("bad-bench-file", "this file lists no instruments to try", Span(str(path)))
    with ExitStack() as stack:
        test = _on_loopback(bench, probes, stack) if virtual else _on_instruments(bench, probes)
        test.report = lambda check: click.echo(printable(str(check)))
        transcript = _new_transcript()
        _keep(transcript, test, virtual=virtual)  # a folder that cannot be written to is found out at once
        try:
            if not virtual:
                test.operator.connect("", HAND, False, "Take every lead and probe off the board.")
            test.run()
        except OperatorLeft as problem:
            raise error("run-stopped", f"the test has stopped: {problem}") from None
        finally:
            _keep(transcript, test, virtual=virtual)
    counts = Counter(check.verdict for check in test.checks)
    summary = ", ".join(f"{number} {verdict.name}" for verdict, number in counts.items())
    click.echo(f"{path}{' on virtual instruments' * virtual}: {summary}. The transcript is in {transcript}.")
    return 1 if counts[Verdict.FAIL] else 3 if counts[Verdict.UNTESTED] else 0


def _on_instruments(bench: BenchFile, probes: dict[int, set[float]]) -> BenchTest:
    require_addresses(bench)
    operator, scope = TerminalOperator(), scope_name(bench)

    def lead(socket: Terminal) -> str:
        if socket.instrument != scope:
            return f"the leads of {socket.instrument}"
        ratio = max(probes.get(socket.channel, [1]))
        return f"a {'plain lead' if ratio == 1 else f'{ratio:g}:1 probe'} from CH{socket.channel}"

    def join(output: Terminal, inputs: Collection[Terminal]) -> None:
        words = f"Put on {output} and its ground: {', '.join(map(lead, inputs))}. Leave every other output open."
        test.transcript.append(words)
        operator.connect("", output, True, words)

    test = BenchTest(bench, operator, probes, join)
    return test


def _on_loopback(bench: BenchFile, probes: dict[int, set[float]], stack: ExitStack) -> BenchTest:
    """Each channel of the oscilloscope has the probe that the bench file states."""
    board, scope = Loopback(bench), scope_name(bench)
    fitted = {Terminal(scope, channel): max(stated) for channel, stated in probes.items()}

    def join(output: Terminal, inputs: Collection[Terminal]) -> None:
        board.leads = {each: (output, fitted.get(each, 1.0)) for each in inputs}

    return BenchTest(stack.enter_context(Rack(board)).bench, _Impatient(), probes, join)


def _new_transcript() -> Path:
    names = (Path(f"bench-test{f'-{number}' * (number > 1)}.txt") for number in count(1))
    return next(name for name in names if not name.exists())


def _keep(path: Path, test: BenchTest, *, virtual: bool) -> None:
    versions = ", ".join(f"{name} {version(name)}" for name in ("mpverify", "pyvisa", "pyvisa-py", "pymeasure"))
    heading = (
        f"Test of {test.bench.path}{' on virtual instruments' * virtual}, {datetime.datetime.now():%Y-%m-%d %H:%M}",
        f"{versions}, Python {platform.python_version()} on {platform.system()}",
        "<- is a message to an instrument, and -> is its answer.",
        "",
    )
    write_text(path, "\n".join((*heading, *test.transcript, "")))
