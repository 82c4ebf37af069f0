"""Takes a sample of a signal only when it has changed."""

from typing import NamedTuple

from mpverify.model.kernel.jit import Array, Record, compiled, inlined


class Recorder(NamedTuple):
    """The signals being recorded, and their buffers."""

    channels: Array
    times: Array
    """Counted from the run's origin."""
    values: Array


@inlined
def sample(p: Record, registers: Array, recorder: Recorder) -> None:
    channels, times, values = recorder
    now, before = int(p.now - p.origin), int(p.sampled - p.origin)
    for row in range(len(channels)):
        channel = channels[row]
        value, count = registers[channel.register], channel.count
        if value != channel.last:
            if count and not channel.held and times[row, count - 1] < before:  # the end of a flat stretch
                times[row, count], values[row, count] = before, channel.last
                count += 1
            times[row, count], values[row, count] = now, value
            channel.count, channel.last = count + 1, value
    p.sampled = p.now


@compiled
def close(p: Record, recorder: Recorder) -> None:
    """Carry each signal to the end of the record."""
    channels, times, values = recorder
    for row in range(len(channels)):
        count = channels[row].count
        if times[row, count - 1] < p.now - p.origin:
            times[row, count], values[row, count] = int(p.now - p.origin), channels[row].last
            channels[row].count = count + 1
