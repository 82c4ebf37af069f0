"""A plan run on instruments, real or virtual. See docs/running.md.

`benchfile` says what is wired where. `routing` turns a run's steps into what each instrument must do, `station` has the
instruments do it safely, and `records` and `readings` make a reading of what came back. `runner` takes the plan's
readings in turn and keeps the `journal`. A lab's own driver subclasses one of `roles`.
"""
