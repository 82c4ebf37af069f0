"""Lab files: captures to traces, and results sheets to readings."""
