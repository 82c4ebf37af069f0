"""The lab's test plan, built and printed; and its results sheet, written, read and judged."""
