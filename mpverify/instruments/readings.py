"""The old name of `findings`."""

from mpverify.instruments.findings import ALIVE, NO_LIFE, RunReader
from mpverify.monitor.observations import BenchFinding as RunFinding

__all__ = ["ALIVE", "NO_LIFE", "RunFinding", "RunReader"]
