"""Checks against known answers that are too slow, or need too much, for the tests."""
