"""The fast integrator, which tests hold to the literal one in `reference`."""
