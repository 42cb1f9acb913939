"""Fitting a catalogue or one star, and judging what was found."""
