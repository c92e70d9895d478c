"""Exact methods, presolve and lower bounds."""
