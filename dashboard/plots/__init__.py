"""Plots. Each is built once and then given new data; none knows of the page."""
