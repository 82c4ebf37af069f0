"""What was read from a capture, for a person and for a program."""

from typing import Any, Final

import numpy as np
from tabulate import tabulate

from mpverify.captures.capture import Capture, Channel
from mpverify.core.results import SCHEMA
from mpverify.core.units import format_quantity, format_time, seconds

_GAPS_LISTED: Final = 100


def as_document(capture: Capture) -> dict[str, Any]:
    return {
        "schema": SCHEMA,
        "file": str(capture.path),
        "dialect": capture.dialect,
        "samples": capture.samples,
        "t_first": seconds(capture.start),
        "t_last": seconds(capture.end),
        "interval": seconds(capture.interval) if capture.interval else None,
        "channels": [_channel_document(channel) for channel in capture.channels],
        "warnings": list(capture.warnings),
    }


def as_text(capture: Capture) -> str:
    spacing = f"one every {format_time(capture.interval)}" if capture.interval else "taken as exact"
    lines = [
        f"{capture.path}: {capture.dialect}",
        f"{capture.samples:,} samples from {format_time(capture.start)} to {format_time(capture.end)}, {spacing}",
        "",
        tabulate(map(_row, capture.channels), ["channel", "unit", "min", "max", "gaps"], disable_numparse=True),
        *(f"warning: {warning}" for warning in capture.warnings),
    ]
    return "".join(c if c.isprintable() or c == "\n" else " " for c in "\n".join(lines))


def _channel_document(channel: Channel) -> dict[str, Any]:
    values = channel.signal.values
    lowest, highest = channel.extremes or (None, None)
    return {
        "name": channel.name,
        **({"path": channel.path} if channel.path else {}),
        "unit": channel.signal.unit,
        "min": lowest,
        "max": highest,
        "missing": int(np.isnan(values).sum()),
        "over_range_high": int((values == np.inf).sum()),
        "over_range_low": int((values == -np.inf).sum()),
        "gaps": [[seconds(first), seconds(last)] for first, last in channel.gaps[:_GAPS_LISTED]],
    }


def _row(channel: Channel) -> list[str]:
    unit = channel.signal.unit
    extremes = [format_quantity(end, unit if unit and unit != "logic" else "") for end in channel.extremes or ()]
    troubles = []
    if gaps := channel.gaps:
        more = f" and {len(gaps) - 1:,} more" if len(gaps) > 1 else ""
        troubles.append(f"unknown from {format_time(gaps[0][0])} to {format_time(gaps[0][1])}{more}")
    if beyond := int(np.isinf(channel.signal.values).sum()):
        troubles.append(f"{beyond:,} samples over range")
    shown = "not stated" if unit is None else unit
    return [channel.path or channel.name, shown, *(extremes or ["", ""]), "; ".join(troubles)]
