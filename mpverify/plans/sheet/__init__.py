"""The results sheet: written with a plan, filled in by a lab, then read and judged."""
