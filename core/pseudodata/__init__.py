"""Stars drawn from prior × selection × errors."""
