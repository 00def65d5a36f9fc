"""A run and its folder: write, read, history, and what changed."""
