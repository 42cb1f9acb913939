"""Adapting the prior to a catalogue, by eye and by maximum likelihood."""
