"""What a run found, as typed records that write `summary.json`."""
