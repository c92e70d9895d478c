"""Guided stories in plain files: reading one, making its problems, and working out the figures in its text."""
