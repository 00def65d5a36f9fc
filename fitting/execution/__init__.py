"""How work runs: its settings, time, random numbers, progress and workers."""
