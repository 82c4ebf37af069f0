"""A plan run on instruments, real or virtual. See docs/running.md.

`benchfile` says what is wired where, and `template` and `ordinary` write one. `arrangement` fits a run to that bench:
`routing` for the sources, `probing` for the inputs, and `leads` for what a person must move. `making` and the
`sequencer` have the `station`'s instruments take the steps safely. `gathering` makes signals of what came back, and
`findings` judges them. `runner` takes the plan's runs in turn and keeps the `journal`. A lab's own driver subclasses
one of `roles`.
"""
