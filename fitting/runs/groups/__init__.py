"""The runs of a grouped study, and their totals."""
