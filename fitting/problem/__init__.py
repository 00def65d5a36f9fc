"""A study and its observations, compiled into an objective."""
