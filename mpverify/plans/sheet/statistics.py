"""The old home of `summarise`."""

from mpverify.monitor.spread import summarise

__all__ = ["summarise"]
