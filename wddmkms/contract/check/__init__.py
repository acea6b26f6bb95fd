"""The conformance check: the clauses, run on real hardware and judged by its state."""
