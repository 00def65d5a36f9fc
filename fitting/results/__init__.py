"""What a fit found, in memory."""
