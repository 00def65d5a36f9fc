"""The page and the figures that set the groups of a study side by side."""
