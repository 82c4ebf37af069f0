"""Steps taken apart, and the few words and roundings that every part of a plan shares."""

import math
from collections import Counter
from collections.abc import Iterable
from itertools import pairwise
from typing import Final

from mpverify.core.steps import Stimulus
from mpverify.language.tree import Spec
from mpverify.stimulus.controls import tidy
from mpverify.stimulus.wording import declaration

ROOM: Final = 25.0
SOAK: Final = 30
"""The seconds allowed for the junction to follow a step of temperature, which the model takes at once."""


def family(spec: Spec, name: str) -> str:
    """`LEDx` for `LED3`; any other name as it is."""
    declared = declaration(spec, name)
    return declared.name if declared else name


def pin_of_current(name: str) -> str:
    """`COMP` for `I_COMP_PIN`: a current is named after its pin."""
    return name.removeprefix("I_").removesuffix("_PIN")


def soaks(spec: Spec, stimulus: Stimulus) -> bool:
    """Whether the junction's temperature changes while the run is recorded."""
    return any(spec.power.junction in step.controls for step in stimulus.steps[1:])


def spacing(levels: Iterable[float]) -> float:
    """The usual step between two of `levels`."""
    gaps = Counter(tidy(abs(after - before), 6) for before, after in pairwise(levels))
    return max(gaps, key=lambda gap: (gaps[gap], gap), default=0.0)


def round_down(value: float) -> float:
    """To 1, 2 or 5 times a power of ten, as an instrument's knobs go."""
    decade = 10.0 ** math.floor(math.log10(tidy(value)))
    return tidy(decade * max(factor for factor in (1, 2, 5) if tidy(factor * decade) <= tidy(value)))


def round_up(value: float) -> float:
    return tidy(1 / round_down(1 / value))


def sentence(text: str) -> str:
    return f"{text[:1].upper()}{text[1:]}{'' if text.endswith('.') else '.'}"
