"""The figures of a fit's report. Each `draw` gives a figure and its text alternative."""
