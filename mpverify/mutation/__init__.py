"""Which defective chips a spec would catch: the operators that make them, the scoring and its report."""
