"""grammars/requirements.lark as an LALR table.

Lark takes longer to work the table out than a whole `lint` may last, so the table is kept beside the grammar, and
worked out afresh only if the grammar has changed since. `python -m mpverify.language.syntax.grammar` writes it again.
"""

import hashlib
import json
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cache
from typing import Any, Final, NamedTuple, TypeAlias

from mpverify.core.files import shipped, write_text

END: Final = "$END"
TABLE_FILE: Final = "requirements.table.json"
_FORMAT: Final = 1
_OTHERWISE: Final = ""

Stack: TypeAlias = tuple[int, ...]
START: Final[Stack] = (0,)


class Production(NamedTuple):
    """One rule of the grammar."""

    origin: str
    length: int
    kind: str
    """The kind of the node that it makes. With none, its parts join those of the node above it."""
    collapses: bool
    """With one part it is that part, and makes no node."""


class Grammar(NamedTuple):
    """The LALR table of the requirement language."""

    terminals: frozenset[str]
    keywords: frozenset[str]
    """A keyword or a symbol is its own terminal. The other terminals are in capitals."""
    productions: Sequence[Production]
    states: Sequence[Mapping[str, int]]
    """What to do on each symbol: go to state n, or reduce by production ~n."""

    def advance(self, stack: Stack, terminal: str, reduced: list[Production] | None = None) -> Stack | None:
        """The parser's states once it has taken `terminal`, or None if that cannot come next."""
        while True:
            state = self.states[stack[-1]]
            action = state.get(terminal) or state.get(_OTHERWISE)
            if action is None:
                return stack if terminal == END and not state else None
            if action > 0:
                return (*stack, action)
            production = self.productions[~action]
            stack = stack[: len(stack) - production.length]
            stack += (self.states[stack[-1]][production.origin],)
            if reduced is not None:
                reduced.append(production)

    def expected(self, stack: Stack) -> frozenset[str]:
        """The terminals that can come next."""
        return frozenset(terminal for terminal in self.terminals if self.advance(stack, terminal))


@cache
def grammar() -> Grammar:
    """The stored table, or a fresh one if the grammar has changed since that was written."""
    table = None
    with suppress(OSError, ValueError):
        table = json.loads((shipped("grammars") / TABLE_FILE).read_bytes())
    if not table or table["stamp"] != _stamp():
        table = json.loads(table_text())
    keywords = frozenset(table["keywords"])
    terminals = keywords | {END, *filter(str.isupper, set().union(*table["states"]))}
    return Grammar(terminals, keywords, [Production(*row) for row in table["productions"]], table["states"])


def _source() -> str:
    return (shipped("grammars") / "requirements.lark").read_text(encoding="utf-8")


def _stamp() -> str:
    return f"{_FORMAT}:{hashlib.sha256(_source().encode()).hexdigest()[:16]}"


def table_text() -> str:
    """The table as Lark works it out, with its states numbered in an order that is the same on every run."""
    from lark import Lark
    from lark.parsers.lalr_analysis import Shift

    lark = Lark(_source(), parser="lalr", lexer="basic", keep_all_tokens=True)
    parser = lark.parse_interactive("").parser_state.parse_conf
    spellings = {terminal.name: terminal.pattern.value for terminal in lark.terminals}
    rules = sorted(lark.rules, key=lambda rule: (str(rule.origin.name), [symbol.name for symbol in rule.expansion]))
    spellings |= {rule.origin.name: f"<{rule.origin.name}>" for rule in rules}

    order, states = [parser.start_state], []
    for number in order:
        state: dict[str, int] = {}
        entries: list[tuple[str, Any]] = [(spellings.get(name, name), do) for name, do in parser.states[number].items()]
        for symbol, (action, target) in sorted(entries):
            if action is Shift and target not in order:
                order.append(target)
            state[symbol] = order.index(target) if action is Shift else ~rules.index(target)
        for usual, _ in Counter(action for action in state.values() if action < 0).most_common(1):
            state = {symbol: action for symbol, action in state.items() if action != usual} | {_OTHERWISE: usual}
        states.append(state)

    productions = [
        Production(
            spellings[rule.origin.name],
            len(rule.expansion),
            "" if rule.origin.name.startswith("_") else str(rule.alias or rule.origin.name),
            rule.options.expand1 and not rule.alias,
        )
        for rule in rules
    ]
    keywords = sorted(terminal.pattern.value for terminal in lark.terminals)
    table = {"stamp": _stamp(), "keywords": keywords, "productions": productions, "states": states}
    return json.dumps(table, separators=(",", ":")) + "\n"


if __name__ == "__main__":
    write_text(shipped("grammars") / TABLE_FILE, table_text())
