"""What a rule reads: its signals, and the constants that the settings of a test make of the rest.

A search judges one rule thousands of times, so the answers are remembered.
"""

from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Final, cast

from attrs import field, frozen

from mpverify.language import tree
from mpverify.language.constants import constant
from mpverify.language.tree import Expr, Node

REMEMBERED: Final = 4096


@frozen
class Context:
    """What a rule needs to know of the test, besides its signals."""

    strings: tuple[int, ...]
    """Those in use."""
    settings: Mapping[str, float | None]


@frozen
class Itself:
    """A node as a key. To hash or compare the node would walk the whole tree under it."""

    node: Node = field(eq=id)


def needs(node: Node, context: Context, string: int | None) -> set[str]:
    """The names of the signals that judging `node` on `string` reads."""
    return set(_needs(Itself(node), context.strings, string))


@lru_cache(REMEMBERED)
def _needs(of: Itself, strings: tuple[int, ...], string: int | None) -> frozenset[str]:
    names = {signal.on(x) for signal, x in signals_in(of.node, strings, string)}
    if isinstance(of.node, tree.Threshold) and isinstance(of.node.control, tree.SettingRef):
        names.add(of.node.control.name)
    return frozenset(names)


def signals_in(node: Node, strings: tuple[int, ...], string: int | None) -> Iterator[tuple[tree.SignalRef, int | None]]:
    """Each mention of a signal, with the string that its x stands for."""
    if isinstance(node, tree.SignalRef):
        yield node, string
    elif isinstance(node, tree.Quantified | tree.Across):
        for each in strings_of(node, strings, string):
            yield from signals_in(node.operand, strings, each)
    elif _settings_of(Itself(node)) is None:
        for child in tree.children(node):
            yield from signals_in(child, strings, string)


def strings_of(node: tree.Quantified | tree.Across, strings: tuple[int, ...], string: int | None) -> list[int]:
    others = isinstance(node, tree.Quantified) and node.others
    return [each for each in strings if not (others and each == string)]


def has_operands(expr: Expr) -> bool:
    """Whether `expr` takes, times or counts the edges of a condition inside it."""
    return _has_operands(Itself(expr))


@lru_cache(REMEMBERED)
def _has_operands(of: Itself) -> bool:
    return any(
        isinstance(node, tree.Onset | tree.Held)
        or (isinstance(node, tree.Window) and node.statistic is tree.Statistic.COUNT)
        for node in tree.walk(of.node)
    )


def folded(expr: Expr, context: Context) -> float | None:
    """The value of `expr` throughout the test; None if it varies, or if a setting in it has no one value."""
    if isinstance(expr, tree.Number | tree.LimitRef):
        return expr.value
    key = Itself(expr)
    names = _settings_of(key)
    return None if names is None else _folded(key, names, tuple(map(context.settings.get, names)))


@lru_cache(REMEMBERED)
def _settings_of(of: Itself) -> tuple[str, ...] | None:
    """The settings that decide a node's value; None if it reads a signal."""
    nodes = list(tree.walk(of.node))
    if any(isinstance(node, tree.SignalRef) for node in nodes):
        return None
    return tuple({node.name for node in nodes if isinstance(node, tree.SettingRef)})


@lru_cache(REMEMBERED)
def _folded(of: Itself, names: tuple[str, ...], values: tuple[float | None, ...]) -> float | None:
    return constant(cast(Expr, of.node), dict(zip(names, values, strict=True)))
