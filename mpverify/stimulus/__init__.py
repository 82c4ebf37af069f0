"""The steps that test a requirement.

`moving` says which controls may move, and `patterns` is the catalogue of the ways in which they do. The runs in
`fixed/` give each pattern its plainest values: a plan prints those. The runs in `drawn/` draw the values at random.
"""

from mpverify.stimulus.bench import Bench, Settled
from mpverify.stimulus.cases import Case
from mpverify.stimulus.controls import Settings
from mpverify.stimulus.procedure import Procedure

__all__ = ["Bench", "Case", "Procedure", "Settings", "Settled"]
