"""Proofs of rules on a model's automata, and conflicts between rules. See docs/proof.md.

`machine.py` is the thing that is proved safe. `inputs.py`, `chip.py`, `plant.py` and `watcher.py` each add their part
to it, and `proofs.py` puts them together. Only `solver.py` knows z3, and loads it when it is first needed.
"""
