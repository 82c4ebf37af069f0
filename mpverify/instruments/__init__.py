"""A plan run on instruments, real or virtual. See docs/running.md.

`benchfile` says what is wired where. `arrangement` fits a run to that: `routing` for the sources, `probing` for the
inputs. `making` has the `station`'s instruments take the steps safely, `gathering` makes signals of what came back, and
`readings` judges them. `runner` takes the plan's readings in turn and keeps the `journal`. A lab's own driver
subclasses one of `roles`.
"""
