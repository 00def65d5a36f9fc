"""Runs on disk: their files, their history, and opening them again."""
