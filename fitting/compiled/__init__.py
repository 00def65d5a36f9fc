"""Machine code: vector types, generated functions and their cache."""
