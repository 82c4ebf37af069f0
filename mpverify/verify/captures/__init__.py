"""Requirements judged on captures.

A capture is somebody's experiment, and tests only some requirements, for only some of its length. `events` finds what
happened in it, `conditions` whether it was taken as a requirement asks, `windows` which stretches are that
requirement's test, and `verdicts` what the monitor makes of those.
"""
