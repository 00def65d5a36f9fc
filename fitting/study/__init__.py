"""A study file says what is observed, fixed and estimated."""
