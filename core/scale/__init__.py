"""Fitting catalogues of any length: in chunks, across interruptions, and on many machines."""
