"""From a file's table to stars: which column is which, and in what unit."""
