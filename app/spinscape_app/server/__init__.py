"""The whole page, and serving it."""
