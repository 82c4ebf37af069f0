"""Channels that cannot be taken at their word: clipped ones, and ones that are plainly in another unit."""

from typing import Final

import numpy as np
from attrs import evolve

from mpverify.captures import conditioning
from mpverify.captures.capture import Capture, Channel
from mpverify.captures.formats.tables.instruments import PLAIN
from mpverify.captures.noise import is_noisy, rms_noise
from mpverify.captures.timebase import fixed_interval
from mpverify.core.diagnostics import Span, error
from mpverify.core.units import format_quantity
from mpverify.language.constants import constant
from mpverify.language.tree import Spec

_FAR_OUTSIDE: Final = 4
"""No part that was this many times past its rating would be left to test."""


def with_clipping_marked(channel: Channel) -> tuple[Channel, list[str]]:
    """The channel with its clipped samples marked as over range, and what to tell the user."""
    signal = channel.signal
    interval = None if signal.held or channel.simulated else signal.interval or fixed_interval(signal.times)
    plain = interval and not signal.interval and rms_noise(signal)  # its noise shows that an instrument took it
    marked, levels = conditioning.unclipped(evolve(signal, interval=interval) if plain else signal, channel.rails)
    suspect = conditioning.cut_peaks(signal.values) if interval and not (levels or channel.rails) else []

    def at(level: float) -> str:
        return format_quantity(level, signal.unit or "")

    said = [
        f"`{channel.name}` is clipped at {at(each)}, so there it is known only to lie beyond that" for each in levels
    ]
    said += [
        f"`{channel.name}` has a peak that is flat at {at(each)}, and is judged so; make sure that it was not clipped"
        for each in suspect
    ]
    return evolve(channel, signal=evolve(marked, interval=signal.interval)), said


def flatness(channel: Channel) -> str:
    """Words for an instrument's channel that never changes, where its file does not show that it was in range."""
    signal = channel.signal
    if channel.rails or not conditioning.is_flat(signal):
        return ""
    return f"`{channel.name}` is {format_quantity(signal.values[0], signal.unit or '')} in every sample"


def would_show_noise(capture: Capture) -> bool:
    """Whether a channel of this file that was on the screen would change at all. A noiseless one shows otherwise."""
    changing = [each for each in capture.channels if not each.signal.held and len(set(each.extremes or ())) > 1]
    noiseless = changing and not any(is_noisy(each.signal.values) for each in changing)
    return not (noiseless or capture.simulated or capture.dialect == PLAIN)


def off_the_screen(channel: Channel) -> Channel:
    """A flat channel as one that is over range throughout, away from zero."""
    level = float(channel.signal.values[0])
    beyond = np.full_like(channel.signal.values, np.copysign(np.inf, level))
    return evolve(channel, signal=evolve(channel.signal, values=beyond, floor=level, ceiling=level))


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
