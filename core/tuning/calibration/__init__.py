"""Learning a survey's faults from its parallaxes, or from known distances."""
