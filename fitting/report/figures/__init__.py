"""The figures of saved runs. Each `draw` gives a figure and its text alternative."""
