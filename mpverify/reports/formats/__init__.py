"""The compliance report. Each module writes one format."""
