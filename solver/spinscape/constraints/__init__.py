"""Models with constraints or integers: their rows, their domains, and the simpler models that they reduce to."""
