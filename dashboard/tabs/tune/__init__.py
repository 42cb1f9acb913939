"""The Tune tab: adapting the setup to a sample."""
