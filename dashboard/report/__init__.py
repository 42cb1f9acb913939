"""The report that `starfathom paper` writes: the paper's experiments, beside its own figures."""
