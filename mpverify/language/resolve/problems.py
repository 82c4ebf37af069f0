"""Finding every mistake in one run, and each of them once.

An `InputError` without diagnostics gives up on something that rests on a mistake already reported.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Final, TypeVar

from mpverify.core.diagnostics import Diagnostic, InputError
from mpverify.language.syntax.statements import OverLimit

MAX_ERRORS: Final = 100

T = TypeVar("T")
R = TypeVar("R")


class Problems:
    """The mistakes found so far in one spec."""

    def __init__(self) -> None:
        self.found: dict[Diagnostic, None] = {}

    @contextmanager
    def caught(self, *, silently: bool = False) -> Iterator[None]:
        """Note what the block raises, and carry on after it."""
        try:
            yield
        except OverLimit:
            raise
        except InputError as problem:
            if not silently:
                self.found.update(dict.fromkeys(problem.diagnostics))
            if len(self.found) >= MAX_ERRORS:
                message = f"stopped at the limit of {MAX_ERRORS} errors"
                raise OverLimit(Diagnostic("too-many-errors", message, next(reversed(self.found)).span)) from None


def gather(function: Callable[[T], R], items: Sequence[T]) -> list[R]:
    """`function` of each item. If any of them fails, the error holds what is wrong with all of them."""
    results: list[R] = []
    found: list[Diagnostic] = []
    for item in items:
        try:
            results.append(function(item))
        except OverLimit:
            raise
        except InputError as problem:
            if len(found := [*dict.fromkeys([*found, *problem.diagnostics])]) >= MAX_ERRORS:
                break
    if len(results) < len(items):
        raise InputError(*found)
    return results
