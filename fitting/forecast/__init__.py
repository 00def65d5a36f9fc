"""What will be observed, allowing that the model may be wrong."""
