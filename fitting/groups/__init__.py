"""A grouped study: one fit for each site, on this machine or a cluster, and their totals."""
