"""Verdicts: on the model by search, on the bench by judging, and on the tests themselves by mutation."""

from typing import Final

DEFAULT_EXAMPLES: Final = 20
"""Hypothesis examples for each requirement, beyond its fixed runs."""
