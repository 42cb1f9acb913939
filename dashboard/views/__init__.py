"""Live plots and tables, which tabs and lessons are put together from."""
