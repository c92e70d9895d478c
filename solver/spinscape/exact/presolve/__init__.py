"""Making a model smaller without changing its minimum."""
