"""Reproduce a published model's paper. All that is specific to a paper is in its TOML file."""
