"""What a visitor has chosen, as immutable values, and the edits that make new ones."""
