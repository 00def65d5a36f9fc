"""How a fit ended, in the words that the files use."""

CONVERGED, NOT_CONVERGED = "converged", "not converged"
FAILED, PENDING = "failed", "pending"  # of a group or a refit that has no result
