"""Isochrones and bolometric corrections, made into a grid of model stars."""
