"""Spins that run in the browser. Python describes the systems once; the modules in `web` do the rest."""
