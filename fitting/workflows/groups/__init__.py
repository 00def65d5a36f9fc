"""One fit for each group, on this machine or a cluster."""
