"""Writing results and pseudodata."""
