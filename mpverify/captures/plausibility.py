"""Channels that cannot be taken at their word, and so get a question in place of a verdict."""

from typing import Final

from mpverify.captures.capture import Capture, Channel
from mpverify.core.diagnostics import Span, error
from mpverify.core.units import format_quantity
from mpverify.language.constants import constant
from mpverify.language.tree import Spec

_FAR_OUTSIDE: Final = 4
"""No part that was this many times past its rating would be left to test."""


def question_the_coupling(capture: Capture, name: str, text: str, channel: Channel) -> None:
    """Refuse an AC-coupled channel, which `text` maps to the signal `name`: it does not show the signal's level."""
    if channel.ac_coupled:
        unit = channel.signal.unit or "V"
        message = f"`{channel.name}` was AC coupled, so it does not show the level of {name}"
        help = f"capture it DC coupled; or for its ripple alone, add the level, as in --map '{name}={text}+12{unit}'"
        raise error("ac-coupled", message, Span(str(capture.path)), help)


def question_the_unit(spec: Spec, capture: Capture, name: str, family: str, channel: Channel) -> None:
    """Refuse a channel that states no unit, if in base units it is far outside the rating of the signal `name`."""
    extremes = channel.extremes if channel.signal.unit is None and not capture.simulated else None
    ratings = [each for each in spec.ratings if each.symbol in (name, family) and each.max is not None]
    ends = [constant(end, {}) for each in ratings for end in (each.min, each.max) if end is not None]
    known = [abs(end) for end in ends if end is not None]
    if not extremes or len(known) < len(ends) or not any(known):
        return
    peak, unit = max(extremes, key=abs), ratings[0].dimension.unit
    if abs(peak) > _FAR_OUTSIDE * max(known):
        rated = f"{name} is rated to {format_quantity(max(known), unit)}"
        message = f"`{channel.name}` states no unit and reaches {peak:g}, while {rated}: what unit is it in?"
        scales = " or ".join(f"--map '{name}={channel.name}*1{each}'" for each in (f"m{unit}", unit))
        raise error("implausible-unit", message, Span(str(capture.path)), f"say so with its scale, as in {scales}")
