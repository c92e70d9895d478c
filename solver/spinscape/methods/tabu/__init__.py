"""Tabu search, with its kernel."""
