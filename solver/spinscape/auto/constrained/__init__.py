"""What `auto` does under constraints: which searches run, on which cores, and when a proof is tried."""
