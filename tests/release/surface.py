"""Readers of the public surface. They read each release for its lists, and they read today's code."""

import inspect
import json
import re
from pathlib import Path

import pytest

V1, V2 = RELEASES = (Path(__file__).parent / "v1", Path(__file__).parent / "v2")
SHIPPED = Path(__file__).parents[2] / "spec"

_KEYED_BY_DATA = {"inputs", "versions", "set", "circuit"}
_DEFINITION = re.compile(
    r"^(?:(define) (.+?) =|(setup) (.+?) ?[\":]|"
    r"(req|design|limit|assume|measure|value|component|let|pin|output|automaton) ([\w.\[\]-]+))",
    re.MULTILINE,
)


def released(name, release=V1):
    return json.loads((release / "lists" / f"{name}.json").read_text(encoding="utf-8"))


def entries(name, section=None):
    """The entries of a list in every release, as the parameters `release`, `key` and `value` of a test."""
    for release in RELEASES:
        listed = released(name, release)
        for key, value in (listed[section] if section else listed).items():
            yield pytest.param(release, key, value, id=f"{release.name} {key}")


def only(*ids):
    return [word for id in ids for word in ("--only", id)]


def options(help_text):
    """Each flag of a command, with its choices, or `["VALUE"]` if it takes any value, or `[]` if it takes none."""
    found = {}
    for flags, value in re.findall(r"^  (-[\w-]+(?:, -[\w-]+)*)(?: (\S+))?", help_text, re.MULTILINE):
        choices = value[1:-1].split("|") if re.fullmatch(r"\[[a-z|]+\]", value) else ["VALUE"] if value else []
        found |= dict.fromkeys(flags.split(", "), choices)
    return found


def key_paths(value, path=""):
    """Every key of a JSON document, as in `results[].readings.mean`."""
    if isinstance(value, list):
        return {found for entry in value for found in key_paths(entry, f"{path}[]")}
    found = set()
    if isinstance(value, dict):
        for key, entry in value.items():
            inner = f"{path}.{key}".lstrip(".")
            found |= {inner} if key in _KEYED_BY_DATA else {inner, *key_paths(entry, inner)}
    return found


def parameters(function):
    return [
        {"name": one.name, "kind": one.kind.name, "optional": one.default is not one.empty or "VAR" in one.kind.name}
        for one in inspect.signature(function).parameters.values()
    ]


def definitions(path):
    """What a .req or .model file defines, itself or through its includes, as in `define string off`."""
    text = path.read_text(encoding="utf-8")
    found = {" ".join(filter(None, groups)) for groups in _DEFINITION.findall(text)}
    for name in re.findall(r'^include "(.+)"', text, re.MULTILINE):
        beside = path.parent / name
        found |= definitions(beside if beside.exists() else SHIPPED / "models" / name)
    return found
