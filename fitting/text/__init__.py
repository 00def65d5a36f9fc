"""Designs and results in sentences, for the terminal, a notebook and the report."""
