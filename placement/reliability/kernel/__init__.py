"""The compiled evaluator: sections, the tracing of one fault, and the sums over all faults."""
