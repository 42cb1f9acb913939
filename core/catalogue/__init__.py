"""Reading catalogues, turning them into observations, and writing results."""
