"""Verdicts on the model: the search, counterexamples, replays and generated tests."""

from typing import Final

DEFAULT_EXAMPLES: Final = 20
"""The rounds of the search for each requirement, beyond its fixed runs."""
