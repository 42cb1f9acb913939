"""What knows nothing of stars: errors, files, caches, threads and progress."""
