"""One posterior for many sites that share parameters, or draw them from one population."""
