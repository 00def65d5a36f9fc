"""Figures and HTML pages. Nothing here computes statistics."""
