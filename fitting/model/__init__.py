"""A model file becomes a symbolic system, then a compiled solver."""
