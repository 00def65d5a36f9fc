"""How well a fit fits, and how far each of its results can be trusted."""
