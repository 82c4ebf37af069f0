"""Why a rule failed, and the smallest rewording of it that holds.

Each counterexample suggests a few repairs. The cheapest is put through the whole search. If it fails, its own
counterexample suggests the next ones. So a rewrite is offered only after it has passed the search that the rule failed.
"""

from mpverify.checking.rewriting.search import with_diagnosis

__all__ = ["with_diagnosis"]
