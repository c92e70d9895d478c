"""Exact methods, one to a folder, over the presolve and the lower bounds that they share."""
