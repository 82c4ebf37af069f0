"""What every job shares: units, diagnostics, files, traces, bench steps and the result record."""
