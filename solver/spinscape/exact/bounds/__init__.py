"""Lower bounds on the energy, one to a file. `best` takes those that the time affords."""
