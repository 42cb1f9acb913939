"""How a survey chooses its stars, and how well it measures them."""
