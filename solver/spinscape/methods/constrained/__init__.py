"""Searches that work on a presolved model's own rows: repair chains for any, and exchanges for permutations."""
