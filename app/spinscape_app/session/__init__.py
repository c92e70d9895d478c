"""One user's state and background work: the store, jobs, caps and recipes."""
