"""What `analyse`, `sweep` and `reproduce` show: text, JSON, figures and pages."""
