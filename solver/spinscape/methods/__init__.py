"""The heuristics, one a file, and `auto`. The exact methods register here too."""
