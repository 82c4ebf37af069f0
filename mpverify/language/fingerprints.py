"""Digests of what a requirement means, which tell whether a stored reading or result still speaks of it.

They are stored in users' files, so they must not change while the meaning stays. Only figures and structure count:
not titles, the names of phrases and limits, or a field that is left at its default.
"""

import hashlib
from enum import Enum, StrEnum

import attrs

from mpverify.language.readback import describe_setting
from mpverify.language.tree import Conditions, DesignRule, Limit, LimitRef, Number, Phrase, Requirement, Setting, Spec


class Revision(Enum):
    """How a requirement or row differs from the one that had some fingerprint."""

    NONE = "nothing has changed"
    LIMITS = "its limits have changed"
    """The reading is taken as before, so an old one can be held against the new limits."""
    TEST = "its meaning has changed"
    UNKNOWN = "it may have changed"


def fingerprint_of(item: Requirement | Limit | DesignRule) -> str:
    """A digest of what is tested and at which stated conditions; for a row, then a hyphen and one of its limits."""
    if isinstance(item, Limit):
        return f"{digest(_meaning((item.method, item.conditions)))}-{digest((item.min, item.max))}"
    return digest(_meaning((item.rule if isinstance(item, Requirement) else item.condition, item.conditions)))


def revision(before: str, now: str) -> Revision:
    """How a requirement has changed between two of its fingerprints. An empty fingerprint is unknown."""
    if not before or not now:
        return Revision.UNKNOWN
    if before == now:
        return Revision.NONE
    return Revision.LIMITS if before.partition("-")[0] == now.partition("-")[0] else Revision.TEST


def circuit(spec: Spec) -> dict[str, str]:
    """Each board value and default condition, such as `{"L": "10 µH"}`."""
    return {name: describe_setting(s).removeprefix(name).lstrip(" =") for name, s in sorted(spec.settings.items())}


def digest(value: object) -> str:
    """Eight hexadecimal digits for any value that is built of texts, numbers and containers."""
    return hashlib.sha256(ascii(value).encode()).hexdigest()[:8]


def _meaning(value: object) -> object:
    """`value` as plain containers, without the names, order and defaults that make no difference to a test."""
    match value:
        case Phrase():
            return _meaning(value.body)
        case Number() | LimitRef():
            return _meaning(value.value)
        case StrEnum():
            return value.value
        case float() | int():
            return f"{value:.12g}"
        case Setting():
            return value.name, _meaning(value.low), _meaning(value.high)
        case tuple():
            return [_meaning(each) for each in value]
        case Conditions() if value.setups or list(value.settings) != sorted(value.settings, key=lambda s: s.name):
            settings = tuple(sorted(value.settings, key=lambda setting: setting.name))
            return _meaning(attrs.evolve(value, setups=(), settings=settings))
        case Conditions() if list(value.varying) != (varying := sorted(value.varying, key=lambda each: each.name)):
            return _meaning(attrs.evolve(value, varying=tuple(varying)))
    kind = type(value)
    if not attrs.has(kind):
        return value
    fields = (field for field in attrs.fields(kind) if field.eq and field.name != "dimension")
    stated = {field.name: held for field in fields if (held := getattr(value, field.name)) != field.default}
    return kind.__name__, sorted((name, _meaning(held)) for name, held in stated.items())
