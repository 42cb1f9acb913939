"""Posteriors averaged over uncertain parameters of the prior, and over families of models."""
