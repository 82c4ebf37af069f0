"""The former name of `MovingControls.names`."""

from mpverify.stimulus.moving import MovingControls


def moved(moving: MovingControls) -> list[str]:
    return moving.names
