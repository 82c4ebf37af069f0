"""Datasheet requirements, tested on a model and judged on the bench."""
