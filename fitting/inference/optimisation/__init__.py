"""Maximum likelihood with lmfit, and its standard errors."""
