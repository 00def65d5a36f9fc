"""What the commands do: each takes its stages in order, and saving is apart."""
