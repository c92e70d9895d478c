"""The heuristics, one to a file or folder, and the steps that they share."""
