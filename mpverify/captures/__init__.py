"""Captures: instruments' files read, mapped to a spec's signals, and judged."""
