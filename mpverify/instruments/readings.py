"""The old name of `findings`."""

from mpverify.instruments.findings import ALIVE, NO_LIFE, RunFinding, RunReader

__all__ = ["ALIVE", "NO_LIFE", "RunFinding", "RunReader"]
