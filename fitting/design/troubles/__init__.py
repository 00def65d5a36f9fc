"""What is wrong with a series, and the lines of a study that deal with it."""
