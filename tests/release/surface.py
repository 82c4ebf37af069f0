"""Readers of the public surface. They read the release for the lists in v1/lists, and they read today's code."""

import inspect
import json
import re
from pathlib import Path

V1 = Path(__file__).parent / "v1"
SHIPPED = Path(__file__).parents[2] / "spec"

_KEYED_BY_DATA = {"inputs", "versions", "set"}
_DEFINITION = re.compile(
    r"^(?:(define) (.+?) =|(setup) (.+?) ?[\":]|"
    r"(req|design|limit|assume|measure|value|component|let|pin|output|automaton) ([\w.\[\]-]+))",
    re.MULTILINE,
)


def released(name):
    return json.loads((V1 / "lists" / f"{name}.json").read_text(encoding="utf-8"))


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
