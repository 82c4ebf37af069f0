"""Verdicts: on the model by search, on the bench by judging, and on the tests themselves by mutation."""
