"""Moved: see `mpverify.stimulus.ratings` and `mpverify.plans.board.safety`."""

from collections.abc import Iterator

from mpverify.language.tree import Rating, Spec
from mpverify.plans.board.safety import thermal_warning
from mpverify.stimulus import Settings
from mpverify.stimulus.ratings import excesses

__all__ = ["breaches", "thermal_warning"]


def breaches(spec: Spec, name: str, level: float, state: Settings) -> Iterator[tuple[Rating, float]]:
    return ((each.rating, each.end) for each in excesses(spec, name, level, state))
