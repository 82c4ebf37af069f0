"""What may move in a requirement's test, its boundary cases, and the sequences that a search draws."""

from mpverify.stimulus.bench import Bench, Settled
from mpverify.stimulus.cases import Case
from mpverify.stimulus.controls import Settings
from mpverify.stimulus.procedure import Procedure

__all__ = ["Bench", "Case", "Procedure", "Settings", "Settled"]
