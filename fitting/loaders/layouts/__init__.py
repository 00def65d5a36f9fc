"""The ways in which a file may be laid out, one a module."""
