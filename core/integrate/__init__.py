"""The posterior integral: a literal reference, and the fast integrator held to it."""
