"""The Galaxy prior: an IMF, and components with laws for metallicity, age and density."""
