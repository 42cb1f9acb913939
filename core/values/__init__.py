"""Declared parameters and their paths, and the names and units of what is measured."""
