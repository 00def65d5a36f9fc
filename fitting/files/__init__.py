"""Read and write TOML, JSON and CSV files, and find the bundled ones."""
