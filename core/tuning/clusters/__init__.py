"""Fitting what the stars of a cluster share: a distance, an age, a metallicity and dust."""
