"""A study joined to its data: the units, keys, calendar and exposures of one fit."""
